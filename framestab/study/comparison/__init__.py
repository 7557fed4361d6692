"""Methods beside the exact answer, on one frame."""

"""The check of a whole frame's members."""

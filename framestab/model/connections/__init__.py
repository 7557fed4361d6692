"""Moment-rotation laws, and their fits to test data."""

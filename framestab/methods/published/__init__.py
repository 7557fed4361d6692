"""The published methods, one file for each paper or family."""

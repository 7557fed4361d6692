"""Decoding and encoding of files, and nothing else."""

"""Reproductions of the papers, and measurements of speed. Run `python -m benchmarks --help`."""

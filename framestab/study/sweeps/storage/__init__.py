"""A sweep on disk: the journal from which it resumes, and its CSV or NetCDF file."""

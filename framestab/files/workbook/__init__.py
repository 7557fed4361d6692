"""A model as an .xlsx workbook, with a sheet for each of its tables."""

"""Linear buckling: the lowest root, the root count, higher roots and their modes."""

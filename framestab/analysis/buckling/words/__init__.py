"""A buckling solution as people read it."""

"""One frame, for all its cases at once: numbering, assembly, first order and buckling."""

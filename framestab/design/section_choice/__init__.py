"""The choice of a shape for one braced column, after Lui and Chen."""

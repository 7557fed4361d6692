"""What a frame is: validated values, units and parameters, and the arrays that they give."""

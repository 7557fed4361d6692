"""A frame's displacements, forces and moments at a load factor: what `second_order` is made of."""

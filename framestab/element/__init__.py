"""One member: its exact stiffness under axial force, its own buckling loads and its shape.

Everything here is dimensionless and works on arrays of any shape. The axial force is
rho = P L^2 / EI = phi^2, positive in compression, and stiffnesses are in units of EI / L.
"""

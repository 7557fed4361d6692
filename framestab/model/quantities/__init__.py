"""Numbers, units and expressions."""

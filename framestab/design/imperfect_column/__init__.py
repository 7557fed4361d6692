"""The strength of a bowed, restrained column of yielding fibres."""

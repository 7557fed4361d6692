"""A frame as the methods see it: its columns, stories and restraints."""

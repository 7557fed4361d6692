"""From plain data to checked entries."""

"""Cross-sections, and the tables of rolled shapes."""

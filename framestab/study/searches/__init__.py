"""Searches within ranges of parameters: for a method's worst frame, or for a load factor."""

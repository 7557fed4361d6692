"""The derivatives of the critical load factor, for `sensitivity`."""

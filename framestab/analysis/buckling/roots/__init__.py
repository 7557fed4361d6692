"""The searches for critical load factors: the lowest of many cases, and all of a single one."""

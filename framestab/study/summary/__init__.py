"""Statistics of a sweep's errors."""

"""What a sweep runs on: its frames, and the values of their parameters."""

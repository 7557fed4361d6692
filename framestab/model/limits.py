"""Limits on size, far above real use, past which a request is refused at once."""

FILE_BYTES = 20_000_000
TABLE_BYTES = 50_000_000
NESTING = 20
MEMBERS = 100_000
PARAMETERS = 1_000
MODES = 200
CASES = 100_000_000
VALUES_IN_MEMORY = 100_000_000  # of a sweep that is not streamed to a file
EXPRESSION_LENGTH = 2_000
EXPRESSION_DEPTH = 40

# Products and ratios of a few values within these sizes neither overflow nor underflow.
LARGEST = 1e40
SMALLEST = 1e-40

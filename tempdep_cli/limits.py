"""The largest jobs that are accepted. Each is above real use and catches a slip quickly."""

MAX_ROWS = 10_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 500_000_000
MAX_LINE_BYTES = 10_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_PAIRS = 25_000_000
MAX_LAG = 5_000
MAX_PERMUTATIONS = 10_000_000
MAX_TRIALS = 1_000_000

# An approximation cannot be trusted further out.
SMALLEST_PVALUE = 1e-12

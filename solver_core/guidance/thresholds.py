"""Every threshold of the guided start."""

# The sample
SAMPLE_STEP = 4  # one subtree in this many is taken
LEAST_ALIKE = 6  # fewer subtrees of one kind are all taken
UNLIKE = 1.3  # a gap of this factor in size parts two kinds of subtrees
LEAST_SUBTREES_IN_ROW = 4.5  # on average; the price of a row that fewer share depends on which of them are taken
ROWS_EXAMINED = 16

# Solving the subtrees alone
CHUNK_ENTRIES = 100_000  # about what the processor's cache holds
MOST_CHUNKS = 32
DUAL_WIDTH = 12  # variables for each row: with more, a dual pivot passes over too many

# The box, in shares of a price
FIRST_WIDTH = 0.05
MOVED_WIDTH = 0.1  # of how far the prices moved between the last two samples
LEAST_WIDTH = 1e-4
WIDEST = 1e3  # a box that grows beyond this does not contain the prices of any optimum
WIDEN = 1.5  # after a price pressed on the same side twice,
NARROW = 0.5  # and after it changed sides
ELASTIC_RANGE = 10.0  # times what the rows lack at first
UNUSED = 1e-4  # an elastic column below this holds no more than perturbation leaves
SWEEPS_PER_MOVE = 1.5
MOST_MOVES = 200

# Restarts
RESTART_WIDTH = 0.0002
MOST_FLAWS = 0.1  # infeasible or attractive variables for each row; with more, a guided start is quicker
RESUMED_WIDTH = 0.002  # of a box that was interrupted
WARM_FLAWS = 0.5  # for each row: after an interruption, a subtree with more is solved afresh

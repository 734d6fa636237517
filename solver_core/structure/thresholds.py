"""Every threshold of the search for a tree, and of the cost model that judges one."""

# Ordering declared blocks.
EXACT_BLOCKS = 12  # up to this many, the order of least height is found exactly
NEAR_LEAST_HEIGHT = 1.1  # an order this close to the lower bound ends the search

# Peeling.
BRISK_ROUND = 0.2  # a round that takes this share of the rows lets the limit on the degree fall back
LIMIT_GROWTH = 1.25  # and any other raises it by this factor, or by 1
SWEEPS = 4  # the most passes in one round

# The partitioner.
EDGES_PER_NONZERO = 8  # columns are cliques in its graph up to this size of the graph, and the longest are stars
PARTITIONER_ROWS = 30_000  # it cannot be interrupted, so it is never given more at once

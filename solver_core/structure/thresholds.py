"""Every threshold of the search for a tree, and of the cost model that judges one."""

# Ordering declared blocks.
EXACT_BLOCKS = 12  # up to this many, the order of least height is found exactly
NEAR_LEAST_HEIGHT = 1.1  # an order this close to the lower bound ends the search

# Peeling.
BRISK_ROUND = 0.2  # a round that takes this share of the rows lets the limit on the degree fall back
LIMIT_GROWTH = 1.25  # and any other raises it by this factor, or by 1
SWEEPS = 4  # the most passes in one round

# Dissection.
EDGES_PER_NONZERO = 8  # columns are cliques in the partitioner's graph up to this size, and the longest are stars
PARTITIONER_ROWS = 30_000  # the partitioner cannot be interrupted, so it is never given more at once
TREE_LIKE_GAIN = 12.0  # rows are dissected only if a breadth-first order already has this gain; a staircase has none

# Shaping a tree. A subtree's gain is its rows divided by the most rows on one of its chains.
LINKING_WEIGHT = 3  # a linking row costs as much as this many rows of a leaf
UNEVEN_CHILDREN = 2  # a child up to this many times as large as its siblings is a subtree like them
TINY_ROWS = 8  # smaller sibling leaves are merged to about this size
LEAST_CUT_ROWS = 24  # a smaller subtree is a leaf
LARGEST_LEAF = 2_000  # a larger subtree is cut even into few pieces,
LARGE_CUT_GAIN = 1.4  # for this gain;
CUT_GAIN = 2.5  # any other only for this one,
CUT_PIECES = 4  # and into this many times its largest leaf
FRAGMENTS_GAIN = 8  # below a root, a cut into tiny pieces needs this gain

# Judging a tree against one block.
TREE_GAIN = 3.0
FOREST_GAIN = 1.25  # enough for independent parts
MOST_LINKING_ROWS = 1_000  # on one chain
FEW_LINKING_ROWS = 128  # more on one chain need LINKING_PER_LEAF
LINKING_PER_LEAF = 4.0  # the most linking rows on one chain for each leaf of the tree
MANY_LEAVES = 80  # so many may have linking rows in proportion to the largest's rows,
LINKING_PER_LEAF_ROW = 8
MOST_LINKING_ROWS_OF_LARGE_LEAVES = 2_500
DUAL_PENALTY = 1.02  # the dual must be this much cheaper, since a limit leaves it without a feasible point
SMALL_PROBLEM = 200  # up to this many rows, declared blocks are used as they are

# Ending the search early.
WIDE_SAMPLE = 8  # columns for each row: if they have no tree, a problem with four times as many has none
SAMPLED_NONZEROS = 100_000
SETTLED_LEAF = 200  # a tree is not improved on if no leaf is larger, it has FEW_LINKING_ROWS,
SETTLED_LEAVES = 8  # and this many leaves for each of them
DECISIVE_GAIN = 100.0  # a tree with this gain leaves the other orientation unexamined

"""Every threshold of the simplex methods. They apply to the scaled problem."""

# Ratio tests
SMALLEST_ENTRY = 1e-9  # a smaller entry of a direction or of a pivot row never blocks
SMALL_PIVOT = 1e-7  # relative to the largest entry of the direction: taken only when nothing else is left
FEW_BREAKPOINTS = 200
DOUBTFUL_REDUCED_COST = 1e-5  # a smaller one is checked against the direction before its column enters

# Degeneracy
STALL_PIVOTS = 20  # steps of length zero in a row, after which the primal method widens the blocking bounds
BOUND_PERTURBATION = 1e-6
FORGIVEN_VIOLATION = 2e-4  # is mended at the end, once the basis is optimal
COST_PERTURBATION = 5e-7

# Stalling
LEAST_PROGRESS = 1e-11  # relative: a smaller gain is none
IDLE_PIVOTS, IDLE_PIVOTS_PER_ROW = 5000, 5  # without a gain
LEAST_PIVOT_BUDGET, PIVOTS_PER_VARIABLE = 20_000, 100  # of one run of a method
START_PIVOTS_PER_VARIABLE = 10  # the same, where it only leads to a first basis

# Pricing
PRICING_WINDOW = 1000  # attractive columns of one block that are compared for one pivot
VISIT_PIVOTS = 12  # pivots in one leaf, after which pricing moves on
UPPER_PIVOT_COST = 3  # a pivot that ends above the leaf counts as this many
VISIT_COST = 15  # of a visit, against passing over a leaf that is skipped
GAIN_MEMORY = 0.05  # the weight of the latest visit in the typical gain
SKIP_PER_MISS = 0.25  # sweeps, for each visit in a row that found nothing
LONGEST_SKIP = 32.0
DEVEX_ERROR = 9.0  # a weight that is this many times too large resets its block's reference framework
SMALLEST_DUAL_WEIGHT = 1e-4
FILL_COST = 0.01  # on a network, a pivot whose weight is 100 counts double
NETWORK_ROWS, NETWORK_LENGTH, NETWORK_SHARE = 1000, 4.0, 0.9  # least rows, most entries a column, least share of ±1

# The driver
LEAST_TOLERANCE = 1e-12
BATCH_WORK = 20_000_000  # operations between two returns to Python: some tens of milliseconds
RESYNC_WORK = 40  # times the size of the problem, between two recomputations of the point
RESIDUAL_LIMIT = 1e-7  # a larger error of the point calls for a new factorisation
MOST_ROUNDS = 40  # of a method's attempts to confirm what it found, before it gives up
PENALTY = 4.0  # of a unit of infeasibility at first, in largest costs
PENALTY_STEPS = 2  # times it is raised before phase 1 drops the costs altogether

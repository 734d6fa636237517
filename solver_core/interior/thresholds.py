"""The thresholds of the interior start. Those that a kernel reads stand beside it."""

# The standard form
LEAST_TIES = 8  # of a leader,
LEAST_TIE_SHARE = 0.05  # and of all rows
MEMORY_SHARE = 0.85  # of what is available
HOPELESS = 20  # times that: no other order will make such a factor fit

# Predicting the work
EXPECTED_STEPS = 48  # with the crossover
STEP_OVERHEAD = 200_000  # of Python
LEAST_STEPS_LEFT = 8
FACTOR_DISCOUNT = 0.5
USUAL_FILL = 1.5  # times the work without fill,
ANALYSIS_OMEN = 3.0  # and so many times that of an analysis that has not ended
FINISH_SHARE = 0.1  # of the steps' work
THREADED_WORK = 2_000_000  # of a step: a cheaper one stays on one thread

# The method. The problem is scaled so that its typical value and cost are 1.
WIDTH_SHARE = 1e-3  # of the median width: the least typical value
FIRST_SHIFT = 3.0
OUTLIER_SHARE = 0.1  # of the largest violation, if that is a larger shift
FAR_BOUND = 100.0  # times the median distance
LEAST_GIVEN_GAP = 1e-7  # relative, of a point that is gone on from
GIVEN_CENTRE = 2.0  # times what an iterate lacks,
OPTIMUM_CENTRE = 60.0  # or an earlier optimum, whose pairs must have room to change sides
GIVEN_BALANCE = 4.0  # in doubt, a value is raised and its dual lowered
GIVEN_IDLE_STEPS, GIVEN_ERROR = 5, 1e-6  # after so many without a gain at a larger error, an ordinary point is taken
OPTIMUM_TRIAL, OPTIMUM_GAIN = 4, 0.6  # so is one if so many steps from an optimum leave this share of the error
LOW_PRODUCT = 0.1  # of the mean: a given pair with less is centred
FIRST_REGULARISATION = 1e-8
PRIMAL_REGULARISATION = 1e-12
FREE_REGULARISATION = 1e-8
DUAL_REGULARISATION = 1e-12
TOLERANCE = 1e-9  # of the relative residuals and gap
NEAR_ENOUGH = 1e-7  # an error at which the method has converged, if it gains no more
BOUNDING_ERROR = 1e-5  # the largest dual error at which the dual objective is reported as a bound
MOST_STEPS = 200
IDLE_STEPS = 15  # without a gain, after which the simplex takes over
DIVERGED = 1e14  # a mean product
LEAST_CENTRE = 1e-4  # of the gap: the products must not run ahead of the residuals
# Among a million pairs, a few always cut the predictor short. They must neither hold back all others nor swamp them.
MOST_CENTRE, MOST_SECOND_ORDER = 0.3, 10.0  # times the mean product
LONG_STEP = 0.9
BLOCKING_SHARE, MOST_STRETCH = 0.03, 3.0  # a shorter step goes past this share of the pairs, up to so many times as far
BLOCKED_FLOOR = 0.15  # of its value: what such a pair's member keeps
STRETCHED_IDLE_STEPS = 2  # after so many without a gain, the residuals that this leaves may be the cause
LEAST_CORRECTORS, MOST_CORRECTORS = 1, 5
HOPED_GAIN = 0.2  # in a step's length, from a corrector
LEAST_GAIN = 1.3  # in the product of both lengths, for which another corrector is tried
SOLVE_ERROR = 0.3
LARGE_DEFECT = 300.0  # times the allowed error: after it every solve is refined, and not only a step's last,
EARLY_REFINEMENTS = 1  # so often

# An answer without the crossover
ANSWER_TOLERANCE = 1e-12  # in place of TOLERANCE
EXACT_FROM = 1e3  # times the gap that is asked for
ANSWER_GAP, ANSWER_ERROR = 2.0, 1e3  # times the engine's tolerances: within these, the checker is asked

# The working set of a wide problem
WIDE, WIDE_ROWS, WIDE_COLUMNS = 25, 100, 20_000  # least columns for each row, rows, and columns
FIRST_CHOICES = 3  # of two columns for each row
BEST_PER_ROW = 3  # times its number: a round adds so many of the best columns, and a choice for each
PRICING_ERROR, PRICING_GAIN = 3e-2, 0.1  # the waiting columns are priced from this error on, when it has fallen so
LEFT_TO_PIVOTS = 1  # attractive columns: each costs dozens of dear pivots
MOST_INVITED = 0.5  # of all columns: with more, many end on their other bound
PENALTY = 3.0  # of missing a row while columns wait, in largest costs
MOST_SETS = 7

# The crossover
WORTH_PUSHING = 1e-2  # from a point with a larger error, only the first basis is taken
FACE_SHARE = 0.7  # of the interior work: dearer primal pushes give way to a second solve, on the optimal face
WIDE_FACE, WIDE_FACE_VARIABLES = 3, 20_000  # variables off their bounds, for each row and besides: then all pushes do

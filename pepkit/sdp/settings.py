"""The tolerances and sizes with which an SDP is prepared. They steer scaling, never a proof."""

#: A difference this much smaller than its terms would lose digits in floats, and is taken exactly.
CANCELLATION = 2.0**-6
#: From this many pairs for each point, rows are applied quicker through the points' Gram matrix.
PAIRS_PER_POINT = 4

# Trial runs, which guess the size of each oracle answer

#: The linear operators tried: enough angles to come near the worst one for hundreds of steps.
TRIALS = 48
#: With several operators, these first trials take every combination of the slopes +1 and -1.
CORNER_TRIALS = 8
#: A trial operator may break an inequality of its class by this share, which rounding explains.
CLASS_SLACK = 1e-9
#: The least size of a trial value, beside the terms that it was summed from: their rounding error.
NOISE = 1e-13
#: Distances below 2 to minus this, beside the points' own size, are measured in exact arithmetic.
RESOLUTION_BITS = 36
#: The solution is an answer's centre unless a sample is 2 to this times nearer. Centring on the
#: solution keeps the basis sparse.
NEARER_BITS = 6
#: A gradient is measured from zero unless that makes it this many times larger than its ball.
FLAT_PREFERENCE = 4

# Free variables

#: A variable's coefficients count as at least this large when its equation's error is weighed.
LEAST_COLUMN_SIZE = 1e-3
#: A witness goes this factor, and then this distance, past the point where the idle rows hold.
RAY_OVERSHOOT = 1.01, 1e-3

# Exact programs of many blocks

#: A misfit of so many bits is left alone: along a method's steps, mending it adds up to a drift.
HARMLESS_BITS = 3
#: A misfit of more bits counts in proportion, and not by its square.
OUTLIER_BITS = 3
#: Rounds of least squares. Each about halves what is left of an outlier's pull.
REWEIGHTINGS = 6
#: The iterations of one round, which has to be right only to within a bit.
FIT_ITERATIONS = 200
#: A fit with up to so many entries is solved directly, with this much added to its diagonal.
DENSE_FIT, FIT_RIDGE = 200_000, 1e-8
#: Random vectors; a form of rank up to this shows its signs on them.
PROBES = 4
#: An eigenvalue this small, beside a row's size on the whole space, is a rounding error.
PROBE_NOISE = 1e-11
#: The digits in which two rows' values at a random point agree if the rows do.
SAME_DIGITS = 11
#: The terms whose products with all others are held at once, so that they stay in cache.
TERM_TILE = 64

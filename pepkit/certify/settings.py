"""The tolerances and sizes of the search. None can make a bound wrong: they only steer it."""

#: A relative gap that a solve in floats reaches on almost any well-posed problem.
EASY_GAP = 1e-6
#: The least that it usually reaches. A solve that aims lower may never be feasible, and then it
#: proves nothing; high precision takes over from here.
FLOAT_GAP = 1e-10
#: The relative error of a double after a long computation. What is smaller counts as zero.
NOISE = 1e-13
#: The significant digits that keep all of a double.
DIGITS = 17

# Linear operators

#: A rotation whose measure is this near the worst one's may be a worst case too.
TIE = 1e-8
#: A sampled peak below this share of the highest cannot be the worst rotation.
PEAK_SHARE = 0.9
#: The worst angle's cosine is taken for rational if a fraction this near has such a denominator.
#: A longer one would lie in the window by chance.
COSINE_WINDOW, COSINE_DENOMINATOR = 1e-9, 20_000
#: With more axes than this, an exact run costs several times as much as one on a line.
QUICK_AXES = 8
#: With more calls than this, dense exact work takes tens of seconds, and is left until last.
QUICK_CALLS = 160
#: The share of the measure that damping may take from a witness: above the error of a cosine with
#: 15 digits, and too small to show in the printed bound.
DAMPING = 1e-15, 1e-11
#: The precisions at which a witness is rounded in turn; cancellation may need the longer ones.
WITNESS_BITS = 128, 512, 4096
#: Multipliers that miss a balance of forces, or semidefiniteness, by this share are no proof.
IMBALANCE = 1e-7

# Which SDP to solve

#: From this many inequalities a sandwich is tried first. For a chain a hopeless one ends after a
#: few iterations; any other costs half as much as a full SDP of this size, and has a sparse proof.
CHAIN_SANDWICH_FROM, SANDWICH_FROM = 170, 300
#: From this dimension a sandwich takes seconds, and one with half its rows is tried before it.
NEAREST_FROM = 80
#: The basis makes a worst case's entries about one. A relaxation with one this large is not tight.
LOOSE_SIZE = 12.0
#: Nor is one with an entry this large, once its gap is this small, that still has a third axis this
#: long beside its first: its worst case is not going to lie in a plane.
SUSPECT_SIZE, SUSPECT_GAP, SUSPECT_AXIS = 2.5, 0.05, 0.45
#: The share of `tol` that a relaxation may use. Its witness needs the rest to move.
RELAXATION_SHARE = 0.6
#: Up to this many inequalities, a witness is moved to meet them all; that takes n^5 operations.
FULL_LIFT_UP_TO = 4000
#: Up to this many, the general engine is quicker than a second try that lacked room.
GENERAL_UP_TO = 400
#: A witness meets each equality through an axis of its own, whose weight has digits for them all.
EQUALITIES_PER_DIMENSION = 2
#: The solves of a full SDP, each after scaling it anew.
SCALINGS = 4
#: Iterates with a gap below this tell the sizes of the solution.
TELLING_GAP = 0.5
#: Coordinates of these sizes need no new scaling, and a new one changes none by more than this.
WELL_SCALED, RESCALING = (0.01, 30.0), (1e-7, 1e8)
#: A solve with a gap below this is near an optimum, whether or not it proves anything.
SETTLED_GAP = 0.01
#: An infeasible iterate's value may be off by this many times its gap.
GAP_DISTRUST = 3

# Rounding

#: A hint is rounded once its gap is this share of `tol`, so that the rounding may cost the rest.
AIM = 0.9
#: Exact checks of an upper bound while a solve goes on. Each costs as much as several iterations.
EARLY_PROOFS = 2
#: A solve ends after this many hints within `tol` that prove too little: there is no room.
FRUITLESS_HINTS = 7
#: While a solve goes on, a witness is blended from this many latest hints only.
EARLY_BLEND = 3
#: Blends tried at the end of a solve, each with an earlier and safer hint than the last.
BLENDS = 4
#: A safe hint is blended with the best of this many latest ones, with this much more than needed.
RECENT_HINTS, BLEND_SURPLUS = 6, 1.2
#: The room that rounding a number of size one to DIGITS digits needs: ten times its error.
ROUNDING_ROOM = 2e-15
#: The margin, as a share of `tol`, by which an SDP with no strictly feasible iterate is tightened.
MARGIN_SHARE = 1e-5
#: The primal and dual margins tried in turn with another solver, whose own error is near 1e-8.
BACK_END_MARGINS = (1e-6, 1e-6), (1e-4, 1e-4), (1e-7, 0), (0, 1e-7), (1e-2, 0), (0, 1e-2)
#: A witness with longer numbers than this is cut to so many digits below its smallest coordinate.
LONG_BITS, SHORTENED_DIGITS = 200, 24

# The general strategies

#: One step of a splitting method has no more samples than this, and the fast path closes it.
FEW_SAMPLES = 6
#: Past this many rows, further digits on a problem that floats have closed would take minutes.
MOST_ROWS_FOR_DIGITS = 4000
#: The bits between the sizes of the free vectors that floats can bear with no change of basis.
HARMLESS_SPREAD = 6
#: A sum of more products than this is gathered by coordinate, if that shortens it.
LOW_RANK = 4
#: From this many rows, it pays to see first whether a relaxation drops most of them.
RELAX_FIRST_FROM = 300
#: More tight rows than this are more often thin room than a lemma, and take long to rule out.
LONGEST_LEMMA_IN_FLOATS = 300
#: An estimate is rounded once its gap is this share of the one wanted.
ESTIMATE_GAP_SHARE = 0.8
#: So much room that an iterate's own rounding errors cannot matter when it is mixed in.
AMPLE_ROOM = 1e-6
#: The relative gap to round to if an exact answer is wanted and not found.
CONSOLATION_GAP = 1e-32
#: A face that long numbers have not shown at this mu is taken to be irrational.
HOPELESS_ROOM = 1e-100
#: The decimal places tried in turn for a point that should be short.
SHORT_PLACES = 0, 1, 2, 3, 4, 6, 8, 11, 14, 20, 30, 50
#: The feasible iterates that are rounded for such a point, in each precision.
ROUNDED_ITERATES = 3
#: Inside its face a solution has room of order one, so that few places usually do.
FACE_PLACES = 1, 2, 4, 8, 14
#: The places to which floats can tell whether a vector lies in a subspace.
MEMBERSHIP_PLACES = 11
#: Any number is within 1/q^2 of some p/q, so only a fit this much closer is evidence.
COINCIDENCE = 0.1

"""The tolerances and sizes of the two interior-point methods. None can make a bound wrong.

The low-rank method's come first. Where no other reason is given, they were chosen by timing
Halpern, Krasnoselskii-Mann, proximal and gradient methods with regular and random steps.
"""

# The path

#: The first iterate, as multiples of the identity: the Gram matrix and the rows' slacks, then the
#: slack matrix and the multipliers. A larger one costs iterations; a smaller one risks a stall.
START_PRIMAL = 1.2, 0.05
START_DUAL = 0.6, 0.4
#: Function values must telescope, which takes multipliers of about n. From a smaller start the
#: iterates reach the gap before they are feasible.
START_DUAL_WITH_VALUES = 20.0, 10.0
#: Twice what the slowest well-posed problems take.
MAX_ITERATIONS = 100
#: Iterations in a row that gain nothing, after which floats are taken to have given out.
MAX_STALLS = 5
#: A step shorter than this, on both sides, is a stall.
SHORT_STEP = 0.05
#: A gap that falls, or an iterate that grows, by less than this factor has not changed.
GAIN = 1.5
#: Stands for the length of a step that never meets the boundary.
LONGEST_STEP = 1e3
#: Scaled solutions have entries near one. An iterate this large has no optimum to go to.
DIVERGED = 1e13
#: The duality gap aimed at, as a share of the one asked for. What remains is room for rounding.
GAP_SHARE = 0.3
#: Below this gap, a step from an infeasible iterate keeps at least this share of the gap.
WAITING_GAP, WAITING_SHARE = 1e-2, 0.3
#: The least relative gap that doubles can express after a few hundred roundings.
LEAST_GAP = 1e-14
#: The share of the way to the boundary that a step goes: from a very short step to a full one.
STEP_FRACTION = 0.8, 0.99

# Gondzio's centrality correctors

#: One is always tried, and one more for each so many factored rows: beside a larger factorisation
#: they cost less than the iterations they save.
ROWS_PER_CORRECTOR = 1500
MAX_CORRECTORS = 3
#: Products of a slack and its multiplier are pulled into this range around their target.
NEIGHBOURHOOD = 0.2, 5.0
#: A corrector aims at a step this many times as long, and this much more.
ASPIRATION = 1.5, 0.2
#: A step of this length needs no corrector.
LONG_STEP = 0.9
#: A corrector is kept if it multiplies the product of the step lengths by this much.
CORRECTOR_GAIN = 1.01

# The linear system. A row's error is measured against its slack.

#: What a step aims at. So small an error can be taken out of the slack itself.
ROW_ERROR = 0.1
#: The same for the predictor, which only chooses the centring.
PREDICTOR_ROW_ERROR = 1.0
#: A step with a larger error is computed again with a better preconditioner.
FAILED_ROW_ERROR = 0.3
#: One with this error, from the best preconditioner, is a stall.
USELESS_ROW_ERROR = 10.0
#: Iterations for one direction beyond those that the rows left out are expected to cost.
REFINEMENTS = 10
#: Solves with the factor in one of those iterations, at most. Each gains the digits of a double.
PASSES = 3
#: A step has failed for lack of precision if the factor left this share of a residual on its own
#: rows. After a step that succeeded with the second share, the next one would fail in single.
ROUNDING_ERROR, LAST_SINGLE_ERROR = 0.2, 1.5
#: From such a share on, two more steps may exhaust doubles. Rows are then applied through
#: their samples only if that enlarges their rounding errors by no more than the second number.
NOTICEABLE_ERROR, HARMLESS_CANCELLATION = 1e-5, 10
#: The vectors that the Krylov method keeps. At n = 300 they take a tenth of the factor's memory.
KRYLOV_VECTORS = 128

# The preconditioner

#: With fewer rows, factoring is not where the time goes: all are factored, in double precision.
PARTIAL_FROM = 300
#: The rows factored at first, for each dimension. A worst case of low rank never needs many more.
ROWS_PER_DIMENSION = 6
#: One more Krylov iteration in a step is affordable for each so many factored rows.
ROWS_PER_ITERATION = 80
#: The iterations that are affordable at any size: about two for each direction.
FREE_ITERATIONS = 8
#: How the factored rows change after a step that was cheap, costly, or a failure.
SHRINK, GROW, GROW_AFTER_FAILURE = 0.95, 1.2, 1.4
#: The factored rows that memory is planned for, as a share of the Gram matrix's entries. Random
#: Halpern steps, whose worst case has half the full rank, are the hardest known, and 0.46 will do.
PLANNED_SHARE = 0.48
#: The diagonal grows by this many roundings, so that those of the entries leave it definite.
#: Where function values cancel the large terms of a row, it takes the second number.
SHIFT, LARGE_SHIFT = 8, 500
#: Added to the diagonal before QR, so that repeated equalities leave no pivot at zero. It is the
#: square of a double's rounding error.
LEAST_PIVOT = 1e-30
#: QR is for the axes on which a row's size is this many times the root of its diagonal. The rest
#: has about the square of this for its condition number, which Cholesky's method can bear.
LONG_AXIS = 1e3
#: The order of a tile of the Cholesky factor: BLAS is near its peak, and a call takes under 1 s.
TILE = 1536
#: The order of the blocks in which the Schur complement is formed, so that they stay in cache.
CACHE_BLOCK = 160

# The method for many blocks and any precision

#: The first iterate, a little outside the solution of a well-scaled problem.
BLOCK_START = 10.0
#: The values of mu at which the face is read off in floats. The last is where they give out.
FLOAT_STOPS = 1e-6, 1e-9, 1e-14
#: The same in long numbers. Each has about 1.6 times the digits of the one before.
LONG_STOPS = 1e-14, 1e-22, 1e-36, 1e-60, 1e-100, 1e-160, 1e-260
#: The earlier iterate that shows what shrinks has at least this many times the mu.
TREND = 1e3
#: What shrinks more slowly than mu to this power stays positive in the limit. Without strict
#: complementarity, what vanishes does so as slowly as the square or the fourth root of mu.
STAYING_POWER = 0.15
#: With no interior, a step that removes all residuals cannot pass 1. This length shows room.
INTERIOR_STEP = 2.0
#: Iterations in a row that leave mu about as it is, after which the path is given up.
BLOCK_STALLS = 12
#: Enough to reach the last stop at a factor of five for each.
BLOCK_ITERATIONS = 400
#: A value so large leaves floats no digit for the constraints.
BLOCK_DIVERGED = 1e16
#: The microseconds that one path may take in long numbers. They are estimated from a count of
#: operations, so that the outcome does not depend on the machine's load.
LONG_BUDGET = 9e7
#: Fewer iterations than this would not get past what floats did.
LEAST_LONG_ITERATIONS = 30
#: The error of a step in each row, beside the row's slack, that refinement aims at.
ACCURATE_STEP = 1e-2
#: If so many do not get there, the factor is too poor for more to help.
BLOCK_REFINEMENTS = 4
#: The residual, beside the slack, of an iterate that is worth rounding.
FEASIBLE_RESIDUAL = 0.1
#: A larger QR factorisation would take many seconds and some gigabytes.
MOST_QR_ENTRIES = 3 * 10**7
#: The relative gap that waits for precise residuals to vanish. X grows as this over the room.
WAITING_BLOCK_GAP = 1e-7
#: The distances from the boundary at which another solver is asked for a solution, in turn.
BACK_END_MARGINS = 1e-3, 1e-5, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11
#: Stands in for what another solver reports as zero, or slightly below.
LEAST_POSITIVE = 1e-14

# Newton's method on the optimality conditions

#: The accuracies at which a refined solution is reported. The last is near the range of floats.
REFINED_DIGITS = 24, 50, 120, 290
#: The eigenvectors of a Jacobian of this order take about ten seconds.
MOST_UNKNOWNS = 4000
#: Steps in floats. On the right face they converge quadratically, and three or four do.
POLISHING_STEPS = 12
#: The residual at which the Jacobian is as good as floats can make it.
POLISHED = 3e-14
#: Smaller eigenvalues of the Jacobian, beside its largest, are directions along the solutions.
SINGULAR = 1e-10
#: A step that divides the residual by less shows that the face was the wrong one.
LEAST_GAIN = 30
#: The digits of a refined solution that the Jacobian's condition may have spoilt.
GUARD_DIGITS = 8

"""Problems as PEPit's users write them: their own classes, added constraints, irrational weights.

Each function states one in a new `PEP`. `drawn` picks its arguments from a seed.
"""

import math
import random
from functools import partial
from itertools import permutations

from PEPit import PEP, Function, Point, functions, operators
from PEPit.primitive_steps import exact_linesearch_step, inexact_gradient_step, proximal_step


def _own_class(pep, conditions, twice=True):
    """A class with these conditions on each two samples (x, u, f), in both orders if `twice`."""

    class Own(Function):
        def add_class_constraints(self):
            for (i, p), (j, q) in permutations(enumerate(self.list_of_points), 2):
                if twice or j < i:
                    self.list_of_class_constraints += conditions(*p, *q)

    return pep.declare_function(Own, reuse_gradient=True)


def _start_near(pep, solution):
    x = pep.set_initial_point()
    pep.set_initial_condition((x - solution) ** 2 <= 1)
    return x


def extragradient(pep, n=20, rho=0.1, step=0.5, twice=True, optimistic=False):
    """The last iterate, on the user's class of Lipschitz, negatively comonotone operators."""

    def conditions(x, u, _, y, v, __):
        return [(u - v) * (x - y) + rho * (u - v) ** 2 >= 0, (u - v) ** 2 <= (x - y) ** 2]

    A = _own_class(pep, conditions, twice)
    x = half = _start_near(pep, A.stationary_point())
    for _ in range(n):
        half = x - step * A.gradient(half if optimistic else x)
        x = x - step * A.gradient(half)
    pep.set_performance_metric(A.gradient(x) ** 2)


def cooldown(pep, n=60, cooling=13, step=0.0075**0.5, on_sphere=True):
    """The subgradient method, with an added constraint on each subgradient."""
    f = pep.declare_function(functions.ConvexFunction)
    star, x = f.stationary_point(), pep.set_initial_point()
    pep.set_initial_condition((x - star) ** 2 == 1 if on_sphere else (x - star) ** 2 <= 1)
    for k in range(n):
        g, value = f.oracle(x)
        f.add_constraint(g**2 <= 1)
        x = x - step * min(1, (n - k) / cooling) * g
    pep.set_performance_metric(value - f(star))


def lyapunov_start(pep, q=0.05, n=12):
    """Triple momentum with a prox, from a level set of its Lyapunov function."""
    f = pep.declare_function(functions.SmoothStronglyConvexFunction, L=1, mu=q)
    h, r = pep.declare_function(functions.ConvexFunction), q**0.5
    star = (f + h).stationary_point()
    u = f.gradient(star)
    x = z = pep.set_initial_point()
    for k in range(n):
        y = (2 * r * z + (1 - r) * x) / (1 + r)
        g = f.gradient(y)
        z, s, hz = proximal_step((1 - r) * z + r * y - g / r, h, 1 / r)
        x = y - g - s
        if k == 0:
            d, e = y - star, z - star
            slack = f(y) - f(star) - u * d - q / 2 * d**2 - (g - u - q * d) ** 2 / (2 - 2 * q)
            energy = (1 - q) * slack + q * (h(star) - hz + s * e) + (q - r) * (hz - h(star) + u * e)
            pep.set_initial_condition(energy + (s + u) ** 2 / 2 + q * e**2 <= 1)
    pep.set_performance_metric(q * (z - star) ** 2)


def potential_in_a_ball(pep, agents=4, excess=0, c=0.7**0.5):
    """The change of a potential function in one step of ADMM on a ring."""
    terms = [pep.declare_function(functions.SmoothConvexFunction, L=1) for _ in range(agents)]
    star, flow = sum(terms[1:], terms[0]).stationary_point(), [Point()]
    for f in terms[1:]:
        flow.append(flow[-1] + f.gradient(star))
    z, w, change = [Point() for _ in terms], [Point() for _ in terms], 0
    targets = [(z[i] + z[i - 1] + c * (w[i] - w[i - 1])) / 2 for i in range(agents)]
    x = [proximal_step(target, f, c / 2)[0] for target, f in zip(targets, terms, strict=True)]
    for i, f in enumerate(terms):
        z1 = (x[i] + x[(i + 1) % agents]) / 2
        w1 = w[i] + (z1 - x[i]) / c
        change += ((z1 - star) ** 2 - (z[i] - star) ** 2) / c
        change += c * ((w1 - flow[i]) ** 2 - (w[i] - flow[i]) ** 2)
        change += (1 + excess) * (f(x[i]) - f(star) - f.gradient(star) * (x[i] - star))
    pep.set_performance_metric(change)
    pep.add_constraint(sum(p**2 for p in Point.list_of_leaf_points) <= 1)


def two_runs(pep, n=10, mu=0.1, step=10):
    """The contraction of Douglas-Rachford splitting, beside a solution that neither run needs."""
    f = pep.declare_function(functions.SmoothStronglyConvexFunction, L=1, mu=mu)
    h = pep.declare_function(functions.ConvexFunction)
    (f + h).stationary_point()
    runs = [pep.set_initial_point(), pep.set_initial_point()]
    pep.set_initial_condition((runs[0] - runs[1]) ** 2 <= 1)
    for i in (0, 1):
        for _ in range(n):
            x = proximal_step(runs[i], h, step)[0]
            runs[i] = runs[i] + proximal_step(2 * x - runs[i], f, step)[0] - x
    pep.set_performance_metric((runs[0] - runs[1]) ** 2)


def hypoconvex(pep, n=30, mu=-0.5, step=1.2):
    """The least gradient of gradient descent, on the user's class with curvature in [mu, 1]."""

    def conditions(x, g, f, y, h, e):
        curved = mu / (2 - 2 * mu) * (x - y - g + h) ** 2
        return [f - e >= h * (x - y) + (g - h) ** 2 / 2 + curved]

    f, x = _own_class(pep, conditions), pep.set_initial_point()
    first = f(x)
    for _ in range(n):
        pep.set_performance_metric(f.gradient(x) ** 2)
        x = x - step * f.gradient(x)
    pep.set_initial_condition(first - f(x) <= 1)


def stated_again(pep, n=30, beta=0.5, step=0.5):
    """A class's inequalities among the script's own constraints, each of them twice."""
    A = pep.declare_function(operators.MonotoneOperator)
    x = previous = _start_near(pep, A.stationary_point())
    for k in range(n):
        x, previous = x - step * A.gradient(x) + (x - previous) / (k + 3), x
    pep.set_performance_metric(A.gradient(x) ** 2)
    for (x, u, _), (y, v, _) in permutations(A.list_of_points, 2):
        pep.add_constraint((u - v) * (x - y) >= beta * (u - v) ** 2)


def noise_matrix(pep, n=25, noise=0.1, step=1):
    """Gradient descent whose errors are a linear map of the gradients: a matrix inequality."""
    f = pep.declare_function(functions.SmoothConvexFunction, L=1)
    x, samples = _start_near(pep, star := f.stationary_point()), []
    for _ in range(n):
        samples.append((g := f.gradient(x), error := Point()))
        x = x - step * (g + error)
    pep.add_psd_matrix([[noise**2 * g * h - d * e for h, e in samples] for g, d in samples])
    pep.set_performance_metric(f(x) - f(star))


def inexact_momentum(pep, n=20, noise=0.1):
    """Nesterov's method with a relative error in each gradient."""
    f = pep.declare_function(functions.SmoothConvexFunction, L=1)
    x = y = _start_near(pep, star := f.stationary_point())
    for k in range(n):
        previous, x = x, inexact_gradient_step(y, f, 1, noise, notion="relative")[0]
        y = x + k / (k + 3) * (x - previous)
    pep.set_performance_metric(f(x) - f(star))


def line_searches(pep, n=20, mu=0.05):
    """Steepest descent. Each exact line search adds two equalities."""
    f = pep.declare_function(functions.SmoothStronglyConvexFunction, L=1, mu=mu)
    star, x = f.stationary_point(), pep.set_initial_point()
    pep.set_initial_condition(f(x) - f(star) <= 1)
    for _ in range(n):
        x = exact_linesearch_step(x, f, [f.gradient(x)])[0]
    pep.set_performance_metric(f(x) - f(star))


#: For each argument: a list to choose from, or a range of integers or of floats.
KINDS = {
    extragradient: {
        "n": (12, 24),
        "rho": (0.0, 0.12),
        "step": (0.25, 0.5),
        "twice": [True, False],
        "optimistic": [True, False],
    },
    cooldown: {"n": (40, 70), "cooling": (5, 30), "step": (0.05, 0.2), "on_sphere": [True, False]},
    lyapunov_start: {"q": (0.01, 0.2), "n": (6, 16)},
    potential_in_a_ball: {"agents": (3, 8), "excess": [0, 0, 1e-6, 1e-3, 0.1, 1], "c": (0.3, 1.5)},
    two_runs: {"n": (5, 12), "mu": (0.05, 0.5), "step": (0.5, 10.0)},
    hypoconvex: {"n": (20, 40), "mu": (-1.0, -0.05), "step": (0.5, 1.8)},
    stated_again: {"n": (20, 40), "beta": (0.4, 1.0), "step": (0.2, 0.6)},
    noise_matrix: {"n": (10, 25), "noise": (0.02, 0.4), "step": (0.5, 1.4)},
    inexact_momentum: {"n": (12, 25), "noise": (0.02, 0.3)},
    line_searches: {"n": (10, 25), "mu": (0.01, 0.1)},
}


def drawn(kind, seed):
    """Seed 0 leaves the defaults. Half of the floats have two digits, and half are irrational."""
    rng = random.Random(f"{kind.__name__} {seed}")

    def draw(choices):
        if isinstance(choices, list):
            return rng.choice(choices)
        if isinstance(choices[0], int):
            return rng.randint(*choices)
        short = float(f"{rng.uniform(*choices):.2g}")
        return rng.choice([short, math.copysign(math.sqrt(float(f"{short**2:.2g}")), short)])

    arguments = {name: draw(choices) for name, choices in KINDS[kind].items()}
    return partial(kind, **arguments if seed else {})


def stated(problem):
    problem(pep := PEP())
    return pep

"""PEPit problems that several tests of the bridge share."""

import math

from PEPit import PEP, Function, functions

import pepkit as pk


def solved(problem):
    return problem.solve(solver="CLARABEL", verbose=0, return_primal_or_dual="primal")


def assert_rate(problem, rate, slack=1e-11):
    result = pk.verify(pk.from_pepit(problem))
    assert result.converged
    assert result.lower - slack * abs(rate) <= rate <= result.upper + slack * abs(rate)
    return result


def kinds(problem):
    return [graph.kind for graph in pk.from_pepit(problem).program().graphs]


def descent(n=2, step=1.0, kind=functions.SmoothConvexFunction, **parameters):
    problem = PEP()
    f = problem.declare_function(kind, **(parameters or {"L": 1}))
    star, x = f.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x - star) ** 2 <= 1)
    for _ in range(n):
        x = x - step * f.gradient(x)
    problem.set_performance_metric(f(x) - f(star))
    return problem, f


def potential(L, weight, growth=0.0):
    """One step of Nesterov's method, which does not increase this potential function."""
    problem = PEP()
    f = problem.declare_function(functions.SmoothConvexFunction, L=L)
    star, x, z = f.stationary_point(), problem.set_initial_point(), problem.set_initial_point()
    following = (1 + math.sqrt(4 * weight**2 + 1)) / 2
    y = x + (z - x) / following
    g = f.gradient(y)
    before = weight**2 * (f(x) - f(star)) + L / 2 * (z - star) ** 2
    after = following**2 * (f(y - g / L) - f(star)) + L / 2 * (z - following / L * g - star) ** 2
    problem.set_performance_metric(after - (1 - growth) * before)
    return problem


class OwnSmoothConvex(Function):
    def __init__(self, L, **options):
        super().__init__(reuse_gradient=True, **options)
        self.L = L

    def add_class_constraints(self):
        for x, g, f in self.list_of_points:
            for y, h, e in self.list_of_points:
                if x is not y:
                    gap = f - e - h * (x - y) - (g - h) ** 2 / (2 * self.L)
                    self.list_of_class_constraints.append(gap >= 0)

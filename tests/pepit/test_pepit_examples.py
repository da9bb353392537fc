"""A sample of PEPit's examples, at other parameters, against the tight rates that they cite."""

import importlib
import math

import pytest
from PEPit.examples.composite_convex_minimization import (
    wc_improved_interior_algorithm,
    wc_no_lips_in_function_value,
    wc_three_operator_splitting,
)

from pepkit.clock import Clock
from pepkit.pepit.outcome import certify
from pepkit.pepit.script import intercepted, watching

SAMPLE = {
    "adaptive_methods.polyak_steps_in_function_value": {"L": 2, "mu": 0.3, "gamma": 0.7},
    "composite_convex_minimization.bregman_proximal_point": {"gamma": 0.7, "n": 2},
    "composite_convex_minimization.no_lips_in_function_value": {"L": 3**0.5, "gamma": 0.4, "n": 2},
    "composite_convex_minimization.proximal_gradient_quadratics": {
        "L": 2, "mu": 0.3, "gamma": 0.4, "n": 2
    },
    "continuous_time_models.accelerated_gradient_flow_convex": {"t": 2.7},
    "fixed_point_problems.optimal_contractive_halpern_iteration": {"n": 6, "gamma": 1.13},
    "monotone_inclusions_variational_inequalities.douglas_rachford_splitting_2": {
        "beta": 0.9, "mu": 0.2, "alpha": 2**0.5, "theta": 1.1
    },
    "nonconvex_optimization.gradient_descent": {"L": 3, "gamma": 1 / 3, "n": 3},
    "nonconvex_optimization.no_lips_2": {"L": math.e, "gamma": 0.75**0.5 / math.e, "n": 2},
    "potential_functions.gradient_descent_lyapunov_2": {"L": 1.37, "gamma": 1 / 1.37, "n": 20},
    "stochastic_and_randomized_convex_minimization.saga": {"L": 2, "mu": 0.3, "n": 3},
    "unconstrained_convex_minimization.conjugate_gradient": {"L": 2, "n": 3},
    "unconstrained_convex_minimization.information_theoretic_exact_method": {
        "mu": 0.05, "L": 2, "n": 6
    },
    "unconstrained_convex_minimization.robust_momentum": {"mu": 0.07, "L": 1, "lam": 0.4},
    "unconstrained_convex_minimization.triple_momentum": {"mu": 0.2, "L": 1, "n": 4},
}  # fmt: skip


@pytest.mark.parametrize("name", SAMPLE)
def test_the_example_closes_at_its_known_rate(name):
    module = importlib.import_module(f"PEPit.examples.{name}")
    (example,) = (value for key, value in vars(module).items() if key.startswith("wc_"))
    with watching() as solves:
        _, rate = example(**SAMPLE[name], solver="CLARABEL", verbose=-1)
    outcome = certify(solves[0], Clock())
    assert outcome.closed
    assert outcome.result.lower - 1e-11 <= rate <= outcome.result.upper + 1e-11


def test_rounded_steps_leave_an_accelerated_bregman_method_bounded():
    with watching() as solves:
        value, bound = wc_improved_interior_algorithm(1, 1, 1, 1, 2, solver="CLARABEL", verbose=-1)
    result = certify(solves[0], Clock()).result
    assert result.converged and result.upper < bound
    assert result.upper == pytest.approx(value, rel=1e-3)


@pytest.mark.parametrize("L", [1e-12, 1e12])
def test_a_bregman_method_whose_gradients_are_in_no_iterate_in_other_units(L):
    solves = []
    with intercepted(lambda solve, _: solves.append(solve)):
        wc_no_lips_in_function_value(L, 0.5**0.5 / L, 2, verbose=-1)
    assert certify(solves[0], Clock()).result.upper == pytest.approx(0.5**0.5 * L, 1e-5, 0)


def test_a_tilt_by_an_irrational_step_stays_a_symmetry():
    with watching() as solves:
        value, _ = wc_three_operator_splitting(
            0.1, 10, 1, 0.5**0.5, math.pi / 3, 2, solver="CLARABEL", verbose=-1
        )
    result = certify(solves[0], Clock()).result
    assert result.converged and result.upper == pytest.approx(value, rel=1e-4)

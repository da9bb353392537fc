"""Problems with a user's own constraints reach the low-rank solver, and have the right rates."""

from fractions import Fraction
from itertools import combinations

import pytest
from PEPit import PEP
from PEPit.functions import ConvexFunction, SmoothStronglyConvexFunction
from PEPit.primitive_steps import proximal_step

import pepkit as pk
from pepkit import inner, norm2

N = 21  # steps enough for the 400 inequalities from which equalities are solved in floats


def solved(pep):
    """The result, and the rows of the low-rank SDP. The general engine must not be needed."""
    stages = []
    result = pk.verify(pep, progress=stages.append)
    assert result.converged and not any("constraints, iteration" in stage for stage in stages)
    return result, max(int(s.split()[0]) for s in stages if "inequalities, iteration" in s)


def encloses(result, rate):
    return result.lower <= rate <= result.upper


def descent(n):
    pep = pk.Problem()
    f = pep.declare(pk.SmoothConvex(1))
    star, start = pep.zero_of(f), pep.point()
    x = start
    for _ in range(n):
        x = x - f.gradient(x)
    return pep, norm2(start - star), f.value(x) - f.value(star)


@pytest.mark.parametrize("copies", [1, 3])
def test_a_class_that_is_written_as_assumptions(copies):
    """The optimal Halpern method, with Lieder's rate. Multiples of an inequality count once."""
    pep, n = pk.Problem(), 8
    star, start = pep.point(), pep.point()
    samples, y = [(star, star)], start
    for k in range(1, n + 2):
        samples.append((y, image := pep.point()))
        y = (start + k * image) / (k + 1)
    for (x, u), (z, v) in combinations(samples, 2):
        for factor in range(1, copies + 1):
            pep.assume(factor * norm2(u - v) <= factor * norm2(x - z))
    pep.assume(norm2(start - star) <= 1)
    pep.maximize(norm2(samples[-1][0] - samples[-1][1]))
    result, rows = solved(pep)
    assert encloses(result, Fraction(4, (n + 1) ** 2)) and rows == 1 + 45


def test_an_equality_holds_exactly_in_the_witness():
    pep, distance, gap = descent(N)
    pep.assume(distance == 9)
    pep.maximize(gap)
    result, _ = solved(pep)
    assert encloses(result, Fraction(9, 4 * N + 2)) and result.evaluate(distance) == 9


def test_a_matrix_inequality_takes_a_square_root():
    pep, distance, gap = descent(N)
    pep.assume(distance <= 4 * N + 2)
    pep.assume_psd([[4 * gap, root := pep.number()], [root, 1]])
    pep.maximize(root)
    assert encloses(solved(pep)[0], 2)


@pytest.mark.parametrize(
    ("name", "options", "factor"),
    [
        ("forward-backward", {"mu": 1}, Fraction(1, 4)),
        ("peaceman-rachford", {"mu": "1/9", "step": 3}, Fraction(1, 4)),  # Giselsson and Boyd
    ],
)
def test_two_runs_that_contract_to_1e_minus_12(name, options, factor):
    result = pk.verify(name, n=20, **options)
    assert result.converged and encloses(result, factor**20)


def accelerated_with_a_prox(q, n):
    """Triple momentum, from a bound on its Lyapunov function. Rounding sqrt(q) leaves thin room."""
    pep, r = PEP(), q**0.5
    f = pep.declare_function(SmoothStronglyConvexFunction, L=1, mu=q)
    h = pep.declare_function(ConvexFunction)
    star = (f + h).stationary_point()
    u, x = f.gradient(star), pep.set_initial_point()
    z = x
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
    return pk.from_pepit(pep)


@pytest.mark.parametrize(("q", "n"), [(0.05, 5), (0.07, 10)])
def test_thin_room_needs_no_solve_in_long_numbers(q, n):
    stages = []
    result = pk.verify(accelerated_with_a_prox(q, n), progress=stages.append)
    assert result.converged and not any("high precision" in stage for stage in stages)
    assert result.upper == pytest.approx((1 - q**0.5) ** (2 * n - 2), rel=2e-6)


def firm_step(excess):
    """A resolvent is firmly nonexpansive. With more weight on the step it fails by the excess."""
    pep = pk.Problem()
    A = pep.declare(pk.Monotone())
    star, y = pep.zero_of(A), pep.point()
    x = A.resolvent(y, 1)
    pep.maximize(norm2(x - star) + (1 + excess) * inner(y - x, y - x) - norm2(y - star))
    return pep


@pytest.mark.parametrize("power", [7, 16])
def test_a_potential_function_that_barely_fails_is_told_by_how_little(power):
    assert pk.verify(firm_step(0)).upper == 0
    size = rf"at most [0-9.]+e-0?({power}|{power + 1}) on the unit ball"
    with pytest.raises(pk.UnboundedError, match=f"fails, but by little.*{size}") as raised:
        pk.verify(firm_step(Fraction(1, 10**power)))
    assert "bound the start" not in str(raised.value)


def test_a_forgotten_start_still_gets_its_hint():
    with pytest.raises(pk.UnboundedError, match="bound the start"):
        pk.verify(firm_step(5))


def test_a_contraction_far_below_its_guessed_size_needs_no_long_numbers():
    stages = []
    result = pk.verify("forward-backward", 20, mu="1/2", step="3/2", progress=stages.append)
    assert result.converged and result.lower <= Fraction(16, 49) ** 20 <= result.upper
    assert not any("high precision" in stage for stage in stages)

"""What the kernel refuses by itself, with no help from the reader of files."""

from dataclasses import replace

import pytest
from flint import fmpq

import pepkit as pk
from pepkit.kernel.classes.operators import Lipschitz
from pepkit.kernel.domain import Domain
from pepkit.kernel.inequalities import MINIMUM, Inequality, statement
from pepkit.kernel.lyapunov import Bound, Proof, Theorem, check_theorem
from pepkit.kernel.recurrence import SOLUTION, Call, Name, Quadratic, Quantity, Recurrence, Step
from pepkit.kernel.run import Run

ONE = fmpq(1)


def square(vector):
    return Quadratic([(ONE, vector, vector)])


def standing_still(lag):
    """x never moves, and the measure is |T x - x*|^2 at the x of `lag` steps ago."""
    return Recurrence(
        Domain(),
        {"T": Lipschitz(ONE)},
        "fixed-point",
        ["x"],
        {},
        [],
        Step([], {"x": {Name("x", 1): ONE}}),
        Quantity(
            [Call("m", "T", {Name("x", lag): ONE})], square({Name("m.u"): ONE, SOLUTION: -ONE})
        ),
        Quantity([], square({Name("x"): ONE, SOLUTION: -ONE})),
        measured_from=1,
    )


def test_a_probe_cannot_stand_in_for_a_call_of_the_measure():
    theorem = Theorem(standing_still(2), Bound(fmpq(1, 10**6)))
    proof = Proof(0, 0, ONE, {"V": Quadratic()}, None, {}, [Call("m", "T", {SOLUTION: ONE})])
    with pytest.raises(pk.InvalidCertificate, match="has the name of a call"):
        check_theorem(theorem, proof)


def test_only_functions_have_a_minimum():
    run = Run(replace(standing_still(0), solution="minimiser"), 1)
    with pytest.raises(pk.InvalidCertificate, match="no inequality"):
        statement(run, Inequality((Name("m"),), MINIMUM))

"""A claimed rate: a number, or a formula in n and the method's parameters."""

from fractions import Fraction

from pepkit.errors import InputError
from pepkit.inputs.formula import Formula
from pepkit.inputs.methods import formula_variables
from pepkit.methods.method import Method
from pepkit.rationals import Number, exact, rational

_IRRATIONAL_DIGITS = 400  # more than any search reaches


def claimed_range(claim: Number, method: Method | None) -> tuple[Fraction, Fraction]:
    """The claim twice, or if it is irrational, fractions just below and above it."""
    if not isinstance(claim, str):
        value = rational(claim, "the claim")
        return value, value
    variables = {}
    if method is not None:
        variables = {**formula_variables(method.definition, method.parameters), **method.symbols}
        variables["n"] = Fraction(method.n)
        if method.definition.steps == "list" and len(set(method.steps)) == 1:
            variables.setdefault("step", method.steps[0])
    try:
        values = {name: exact(value) for name, value in variables.items()}
        return Formula(claim, variables).enclose(values, _IRRATIONAL_DIGITS)
    except InputError as error:
        raise type(error)(f"the claim must be a number or a formula: {error}") from None


def claimed_rate(claim: Number, method: Method | None) -> Fraction:
    """The claim, or a fraction just below it."""
    return claimed_range(claim, method)[0]

"""Signs of sympy's expressions, by the prover that theorems on a region use."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import sympy
from flint import fmpq, fmpq_mpoly_ctx

from pepkit.kernel.ratio import ratio
from pepkit.kernel.signs import POSITIVE, Fact, Facts, Signs
from pepkit.signs import holds
from pepkit.symbolic.algebra import Scalar

#: An expression that is at least 0, and whether it is even above 0.
Known = tuple[Scalar, bool]


def cancelled(expression: Scalar) -> Scalar:
    """One fraction of expanded polynomials, in lowest terms."""
    if expression.free_symbols:
        # Cancelling after each operation is many times faster than expanding first.
        symbols = sorted(expression.free_symbols, key=sympy.default_sort_key)
        with suppress(ValueError):  # roots and functions are no elements of the field
            return sympy.field(symbols, sympy.ZZ)[0].from_expr(expression).as_expr()
    return sympy.cancel(sympy.together(expression))


def has_signs(
    expression: Scalar,
    signs: Signs,
    bounds: Sequence[Known],
    about: Callable[[Scalar], list[Known]],
) -> bool:
    """Whether the expression is proved to have one of these signs, wherever the bounds hold.

    All that is no sum, product or whole power, such as sqrt(2) or h(k), becomes a real unknown of
    its own, of which `about` tells the sign.
    """
    if (expression := cancelled(expression)).is_number:
        sign = sympy.sign(expression)
        return bool(sign.is_Integer) and int(sign) in signs
    stated = [expression, *(cancelled(value) for value, _ in bounds)]
    halves = [half for value in stated for half in value.as_numer_denom()]
    try:
        polynomials, options = sympy.parallel_poly_from_expr(halves, domain=sympy.QQ)
    except sympy.polys.polyerrors.BasePolynomialError:
        return False
    ring = fmpq_mpoly_ctx.get(("x", len(options.gens)), "lex")
    top, bottom, *rest = (
        ratio(ring.from_dict({e: fmpq(int(c.p), int(c.q)) for e, c in p.terms()}))
        for p in polynomials
    )
    facts = Facts().given(
        Fact(ratio(x) if value == unknown else -ratio(x), strict)
        for unknown, x in zip(options.gens, ring.gens(), strict=True)
        for value, strict in about(unknown)
    )
    for above, below, (_, strict) in zip(rest[::2], rest[1::2], bounds, strict=True):
        if side := next((s for s in (1, -1) if holds(facts, s * below, POSITIVE)), 0):
            facts = facts.given([Fact(side * above, strict)])
    return holds(facts, top / bottom, signs)

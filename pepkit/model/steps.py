"""The steps that a function offers beyond gradients and proxes.

Where a step forces two vectors to be equal, it records a sample that makes them so. An assumption
that their distance is 0 would say the same, but leave the solver no room.
"""

from __future__ import annotations

from typing import Literal, NamedTuple

from pepkit.errors import InputError
from pepkit.kernel.algebra import Scalar, is_constant
from pepkit.kernel.linear import ZERO, Span
from pepkit.model.algebra import Constraint, Expression, Point, as_expression, inner, norm2
from pepkit.model.floats import read
from pepkit.model.rules import kernel_of
from pepkit.model.space import Label
from pepkit.model.sums import Oracle
from pepkit.rationals import Number, exact_text


class InexactProx(NamedTuple):
    """A point, an approximate subgradient there, and the prox's primal-dual gap at the two."""

    x: Point
    v: Point
    gap: Expression


class FunctionOracle(Oracle):
    """A function or a sum of functions. As an operator it is its subdifferential."""

    def _sum_type(self, other: Oracle) -> type[Oracle]:
        return FunctionOracle if isinstance(other, FunctionOracle) else Oracle

    def value(self, x: Point, *, label: Label = None) -> Expression:
        """f(x). This assumes that f has a subgradient at x: for an indicator, x is in the set."""
        x = self._space.admit(x)
        values = (weight * f.sample_at(x, label).f for f, weight in self.terms.items())
        return sum(values, as_expression(0))

    def gradient(self, x: Point, *, label: Label = None) -> Point:
        """The gradient, or some subgradient."""
        return self(x, label=label)

    def known_gradient(self, x: Point) -> Point:
        """The first subgradient at x: the one that the step to x found, if a step led there."""
        x = self._space.admit(x)
        return sum((weight * f.sample_at(x).u for f, weight in self.terms.items()), 0 * x)

    def prox(self, y: Point, step: Number = 1, *, label: Label = None) -> Point:
        """The minimiser of f(x) + |x - y|^2 / (2 step)."""
        self._require_one_prox(step)
        return self.resolvent(y, step, label=label)

    def _least_curvature(self) -> Scalar | None:
        """A mu that makes f - mu/2 |x|^2 convex, if the classes give one."""
        if not self._is_positive_sum:
            return None
        total = ZERO
        for f, weight in self.terms.items():
            if (modulus := kernel_of(f.kind).modulus) is not None:
                total += weight * modulus
            elif f.kind.weak_convexity is not None:
                total -= weight * read(f.kind.weak_convexity).value
            else:
                return None
        return total

    def _require_one_prox(self, step: Number) -> None:
        """A stationary point is the prox if the step makes the prox's objective strongly convex."""
        if self.monotone:
            return
        size = read(step, "the step of a prox").value
        if (mu := self._least_curvature()) is None:
            self._only_stationary()
        elif not self._space.is_positive(1 + size * mu):
            lowest = f"-L = {exact_text(mu)}" if is_constant(mu) else "-L"
            raise InputError(
                f"the prox of {self.name} needs step < 1/L to be well defined, "
                f"where its curvature may be as low as {lowest}"
            )

    def linear_minimizer(self, direction: Point, *, label: Label = None) -> Point:
        """A minimiser of f(x) + <direction, x>: for an indicator, the step of Frank and Wolfe."""
        if not self.monotone:
            self._only_stationary()
        return self.inverse(-self._space.admit(direction), label=label)

    def line_search(self, x: Point, *directions: Point, label: Label = None) -> Point:
        """A minimiser over x plus the span of the directions.

        It is known by its gradient being orthogonal to the directions and to the step. That does
        not make the step lie in their span, so the result is relaxed.
        """
        if not directions:
            raise InputError("line_search takes a point and at least one direction")
        x, *given = map(self._space.admit, (x, *directions))
        span = Span()
        basis = [direction for direction in given if span.add(direction.vector)]
        for move, searched in self._space.searches:  # an earlier move may lie in this span
            if all(span.weights(d.vector) is not None for d in searched) and span.add(move.vector):
                basis.append(move)
        if not basis:
            return x
        y = x + self._space.new_vector()
        g = self(y, label=label)
        self._space.searches.append((y - x, basis))
        for direction in (y - x, *basis):
            self._assume("search", inner(g, direction) == 0, necessary_only=True)
        if not self.monotone:
            self._assume("search", self.value(y) <= self.value(x), necessary_only=True)
        return y

    def inexact_gradient(
        self, x: Point, *, absolute: Number | None = None, relative: Number | None = None
    ) -> Point:
        """Any vector within `absolute` of the gradient, or within `relative` times its norm."""
        if (absolute is None) == (relative is None):
            raise InputError("inexact_gradient takes one of absolute=... and relative=...")
        size = self._space.number(relative if absolute is None else absolute, "the error")
        if not self._space.is_nonnegative(size):
            raise InputError("the error of a gradient must be at least 0")
        g = self(x)
        if not size or (absolute is None and not g.vector):
            return g
        error = self._space.new_vector()
        self._assume("gradient error", norm2(error) <= (norm2(g) if absolute is None else 1))
        inexact: Point = g + size * error
        return inexact

    def epsilon_subgradient(self, x: Point, epsilon: Number | Expression) -> Point:
        """Any g with f(z) >= f(x) + <g, z - x> - epsilon for all z."""
        self._require_convex("epsilon_subgradient")
        allowed = self._space.take(as_expression(epsilon))
        if not (allowed.products or allowed.values):
            if not self._space.is_nonnegative(allowed.constant):
                raise InputError("epsilon must be at least 0")
            if not allowed.constant:
                return self(x)
        x = self._space.admit(x)
        touching = x + self._space.new_vector()
        g = self(touching)
        self._assume("epsilon", self.divergence(x, touching) <= allowed)
        return g

    def inexact_prox(
        self, y: Point, step: Number = 1, *, v: Literal["any", "subgradient", "residual"] = "any"
    ) -> InexactProx:
        """Any x and v, with their gap, which is yours to bound with `assume`.

        The gap is |x - y + step v|^2 / 2 + step (f(x) + f*(v) - <v, x>), and is 0 only at the prox.
        `v="subgradient"` makes v one at x, and `v="residual"` makes it (y - x) / step.
        """
        if v not in ("any", "subgradient", "residual"):
            raise InputError('v is "any", "subgradient" or "residual"')
        if v != "subgradient":
            self._require_convex("inexact_prox")
        elif not self.monotone:  # the gap then lacks f(x) + f*(v) - <v, x>, which may be positive
            self._require_one_prox(step)
            self._only_stationary()
        y = self._space.admit(y)
        size = self._step(y, step)
        x = y + self._space.new_vector()
        touching = x if v == "subgradient" else x + self._space.new_vector()
        if v == "residual":
            self.record(touching, (y - x) / size)
        dual = self.known_gradient(touching)
        gap = norm2(x - y + size * dual) / 2 + size * self.divergence(x, touching)
        return InexactProx(x, dual, gap)

    def divergence(self, z: Point, x: Point) -> Expression:
        """Bregman's h(z) - h(x) - <g, z - x>, where g is `known_gradient(x)`."""
        return self.value(z) - self.value(x) - inner(self.known_gradient(x), z - x)

    def bregman_step(
        self,
        x: Point,
        step: Number = 1,
        *,
        gradient: Point | None = None,
        prox: FunctionOracle | None = None,
    ) -> Point:
        """The z that minimises step (<gradient, z> + prox(z)) + self.divergence(z, x)."""
        if not (prox is None or isinstance(prox, FunctionOracle)):
            raise InputError("prox must be a function that was declared in this problem")
        if gradient is None and prox is None:
            raise InputError("bregman_step takes gradient=..., prox=... or both")
        if not (self.monotone and (prox is None or prox.monotone)):
            self._only_stationary()
        size = self._positive(step)
        mirror = self.known_gradient(x)
        if gradient is not None:
            mirror = mirror - size * self._space.admit(gradient)
        z = self._space.admit(x) + self._space.new_vector()
        self.record(z, mirror if prox is None else mirror - size * prox(z))
        return z

    def _assume(self, stem: str, constraint: Constraint, necessary_only: bool = False) -> None:
        assumptions = self._space.assumptions
        assumptions.add(assumptions.numbered(stem), constraint, necessary_only)

    def _only_stationary(self) -> None:
        """Without convexity, a step's optimality condition does not make its point a minimiser."""
        self._space.assumptions.necessary_only.update(dict.fromkeys(f.name for f in self.terms))

    def _require_convex(self, step: str) -> None:
        if not self.monotone:
            raise InputError(f"{step} needs a convex function, and {self.name} may not be one")

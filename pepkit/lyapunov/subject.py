"""The method that a theorem is about: with its parameters, at any n and at a symbolic k."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

from flint import fmpq

from pepkit.certificate.fields import parse_document
from pepkit.certificate.lyapunov.reading import decode_recurrence
from pepkit.certificate.lyapunov.recurrence import CLASSES, Bound, Recurrence
from pepkit.certificate.lyapunov.writing import encode_recurrence
from pepkit.certificate.rate import LIMITS
from pepkit.certificate.recurrences import Reader
from pepkit.errors import InputError, excerpt
from pepkit.inputs.formula import Formula
from pepkit.inputs.methods import (
    default_steps,
    definition_of,
    formula_variables,
    given_steps,
    method,
)
from pepkit.kernel import lyapunov
from pepkit.kernel import recurrence as kernel
from pepkit.kernel.ratio import POWER, STEP, variable
from pepkit.lyapunov.statement import Scheme as OldScheme
from pepkit.lyapunov.symbols import Log, NotRational, Scalar
from pepkit.methods.method import Method
from pepkit.methods.scalars import Exact
from pepkit.model.classes import BUILT_IN
from pepkit.model.floats import read
from pepkit.rationals import Number, to_fraction

_SOLUTIONS = {"fixed point": "fixed-point", "zero": "zero", "other run": "none"}
_SAMPLE_STEPS = 3  # enough for the usual checks of a method to find most mistakes


def _unfit(cause: object) -> InputError:
    return InputError(
        f"{cause}. rate needs one step whose coefficients are rational functions of k, or of one "
        "power such as gamma^k, and do not depend on n. To test a claim at each n of a range, use "
        "sweep --claim"
    )


def _step_size(value: Any) -> Scalar | Exact:
    return value if isinstance(value, Scalar) else Exact(to_fraction(read(value, "a step").value))


class Subject:
    def __init__(self, given: Any, steps: Any, options: dict[str, Any]) -> None:
        if isinstance(given, Method) or options.pop("n", None) is not None:
            raise _unfit("the theorem is for every n, so give the method without an n")
        self.definition = definition = definition_of(given)
        name, setting = definition.name, definition.setting
        if setting is None or definition.notation is None:
            raise _unfit(f"{name} builds a whole problem; write its step with @pk.algorithm")
        if "n" in definition.keywords:
            raise _unfit(f"the steps of {name} depend on the horizon n")
        if definition.step is None:
            raise _unfit(f"the coefficients of {name} are irrational, or it remembers every step")
        self._steps, self._options = given_steps(definition, steps, options), options
        formula = self._formula()
        self.sample = sample = self.at(_SAMPLE_STEPS)
        classes = setting.classes(sample.parameters)
        for kind in classes.values():
            if type(kind) not in (BUILT_IN[known] for known in CLASSES):
                raise InputError(f"rate proves nothing about {kind}; use sweep --claim")
        self.variables = formula_variables(definition, dict(sample.parameters))
        values: dict[str, Any] = {name: Exact(value) for name, value in sample.parameters.items()}
        values["steps"] = self._schedule(formula)
        self._scheme = OldScheme(
            lambda oracles, k, state: definition.advance(oracles, k, state, values),
            dict(zip(definition.notation.oracles, classes.values(), strict=True)),
            _SOLUTIONS[setting.solution],
            definition.state,
            str(sample.measure),
            str(sample.initial),
        )

    def at(self, n: int) -> Method:
        return method(self.definition, n, steps=self._steps, **self._options)

    def _formula(self) -> Formula | None:
        """The steps, if they are a formula. A list is refused."""
        definition = self.definition
        steps = default_steps(definition) if self._steps is None else self._steps
        if definition.steps == "none" or steps is None:
            return None
        if isinstance(steps, str) and not os.path.isfile(steps):
            try:
                formula = Formula(steps, ["k", "n", "gamma", "mu", *definition.parameters])
            except InputError:
                method(definition, None if "k" not in steps else 1, steps=steps, **self._options)
            else:
                if "n" in formula.names:
                    raise _unfit(f"the steps {excerpt(steps)} depend on the horizon n")
                return formula
        elif not isinstance(steps, Iterable | os.PathLike) or getattr(steps, "shape", None) == ():
            return None
        raise _unfit("the steps are a list, which ends")

    def _schedule(self, formula: Formula | None) -> Callable[[Any], Any]:
        if callable(self._steps):
            function: Callable[[Any], Any] = self._steps
            return lambda k: _step_size(function(k))
        if formula is not None and "k" in formula.names:
            return lambda k: formula.over({**self.variables, "k": k})
        return lambda _: Exact(self.sample.steps[0])

    def stated(self, claim: Number | None = None) -> tuple[Recurrence, Bound | None]:
        """The recurrence, and the claim if it is of a kind that a certificate can state."""
        symbolic = None if claim is None else self._symbolic(claim)
        try:
            recurrence, claimed = self._scheme.stated(symbolic)
        except NotRational as error:
            raise _unfit(error) from None
        # What no certificate could hold is refused now, and not after the search.
        decode_recurrence(parse_document(json.dumps(encode_recurrence(recurrence)).encode()))
        return recurrence, claimed

    def _symbolic(self, claim: Number) -> Scalar | None:
        if not isinstance(claim, str):
            return Scalar.of(claim)
        log = Log()
        variables: dict[str, Fraction | Scalar] = {**self.variables, "n": Scalar.index(log)}
        try:
            value = Scalar.of(Formula(claim, variables).over(variables))
        except (InputError, ZeroDivisionError):
            return None
        if log.last_exception:
            raise InputError(f"the claim divides by zero at n = {log.last_exception}")
        return value


class Scheme:
    """The old tracer's recurrence in the kernel's types, by way of a file of version 1."""

    def __init__(self, subject: Subject) -> None:
        self._subject, self.at, self.is_rounded = subject, subject.at, subject.sample.is_rounded

    def _read(self, claim: Number | None) -> tuple[Reader, Bound | None]:
        recurrence, claimed = self._subject.stated(claim)
        document = parse_document(json.dumps(encode_recurrence(recurrence)).encode())
        return Reader(document, LIMITS[1], listed=True), claimed

    @property
    def recurrence(self) -> kernel.Recurrence:
        return self._read(None)[0].recurrence

    def theorem(self, claim: Number) -> lyapunov.Theorem | None:
        reader, claimed = self._read(claim)
        if claimed is None:
            return None
        t = variable(STEP if reader.recurrence.domain.base is None else POWER)
        top, bottom = (
            sum((c * t**i for i, c in enumerate(p.coeffs())), fmpq(0))
            for p in (claimed.ratio.top, claimed.ratio.bottom)
        )
        return lyapunov.Theorem(reader.recurrence, lyapunov.Bound(top / bottom, claimed.decay))


def scheme(given: Any, steps: Any = None, **options: Any) -> Scheme:
    return Scheme(Subject(given, steps, options))

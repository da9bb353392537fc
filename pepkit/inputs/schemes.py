"""A method without an n, whose parameters may be symbols: what a theorem for all n is about."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from math import gcd
from typing import Any

from pepkit.errors import InputError, excerpt
from pepkit.inputs.claims import claimed_range
from pepkit.inputs.formula import Formula
from pepkit.inputs.methods import MethodLike, definition_of, given_steps, method_at
from pepkit.inputs.parameters import evaluated, formula_variables, taken_symbols, words_in
from pepkit.inputs.schedules import Endless, endless_steps, listed_steps
from pepkit.kernel.domain import Domain
from pepkit.kernel.lyapunov import Bound, Theorem
from pepkit.kernel.ratio import POWER, STEP, SYMBOLS, Scalar, variable, variables_of
from pepkit.kernel.recurrence import Recurrence
from pepkit.methods import arguments, user_code
from pepkit.methods.definition import Definition
from pepkit.methods.method import Method
from pepkit.methods.scalars import Exact
from pepkit.methods.settings import Errors
from pepkit.methods.tracing.all_n import GeneralStep, refusals
from pepkit.methods.tracing.calls import scalars_of
from pepkit.methods.tracing.one_n import Schedule, trace_steps
from pepkit.methods.tracing.symbols import NotRational, Symbolic, reworded
from pepkit.methods.tracing.variables import Variables
from pepkit.model.floats import read
from pepkit.rationals import Number, rational, to_fraction
from pepkit.signs import holds

_SAMPLE_STEPS = 3  # enough for the usual checks of a method to find most mistakes


def _unfit(cause: object) -> InputError:
    return InputError(
        f"{cause}. rate needs one step whose coefficients are rational functions of k, or of one "
        "power such as gamma^k, and do not depend on n. To test a claim at each n of a range, use "
        "sweep --claim"
    )


class Scheme:
    """Made by `scheme`. It is read when a recurrence or a theorem is first asked for."""

    #: `my.py:3: ` for a user's method, to put before a complaint about it.
    place = ""

    def __init__(
        self,
        definition: Definition,
        steps: Any,
        domain: Domain,
        options: Mapping[str, Any],
        fixed: Mapping[str, Fraction],
    ) -> None:
        self.definition, self.domain, self.place = definition, domain, definition.place
        self._steps, self._options = steps, options
        #: The further names that its formulas use, with their values.
        self._fixed = fixed
        self._readings: dict[tuple[Scalar | None, int], GeneralStep] = {}

    def _symbols_at(self, values: Mapping[str, Number] | None) -> dict[str, Fraction]:
        symbols = self.domain.symbols
        if values is None:
            values = dict(zip(symbols, map(to_fraction, self.domain.example), strict=True))
        for name in values.keys() ^ set(symbols):
            fault = "has no symbol" if name in values else "needs a value for"
            raise InputError(f"{self.definition.name} {fault} {excerpt(name)}")
        return {**self._fixed, **{name: rational(values[name], name) for name in symbols}}

    def at(self, n: int | None, values: Mapping[str, Number] | None = None) -> Method:
        """The method with n steps, at these values of the symbols, or at the domain's example."""
        return method_at(self.definition, n, self._steps, self._options, self._symbols_at(values))

    def fixed(self, values: Mapping[str, Number]) -> Scheme:
        """The same with no symbols. Claims may still use their names."""
        return Scheme(
            self.definition, self._steps, Domain(), self._options, self._symbols_at(values)
        )

    def on(self, domain: Domain) -> Scheme:
        """The same on another region, with the same symbols."""
        return Scheme(self.definition, self._steps, domain, self._options, self._fixed)

    def claim_at(
        self, claim: Number, n: int, values: Mapping[str, Number] | None = None
    ) -> tuple[Fraction, Fraction]:
        """The claim's value twice, or if it is irrational, fractions just below and above it."""
        return claimed_range(claim, self.at(n, values))

    @cached_property
    def _sample(self) -> Method:
        return self.at(_SAMPLE_STEPS)

    @property
    def is_rounded(self) -> bool:
        """Whether a theorem for all n is about rationals that stand for irrational numbers."""
        sample, definition = self._sample, self.definition
        rounds_root = definition.rounds_at is not None and definition.rounds_at(sample.parameters)
        return sample.rounded or self._general.rounded or (rounds_root and not self.domain.symbols)

    def _names(self, variables: Variables | None) -> tuple[dict[str, Any], dict[str, Any]]:
        """The parameters, and all that a formula may use: symbolic, or else at the example."""
        symbols: dict[str, Any] = self._symbols_at(None)
        if variables is not None:
            indices = zip(self.domain.symbols, SYMBOLS, strict=False)
            symbols |= {name: variables.number(variable(index)) for name, index in indices}
        given = {name: x for name, x in self._options.items() if name not in arguments.CHOICES}
        numbers, _ = evaluated(self.definition, given, symbols)
        checked = arguments.checked_parameters(self.definition, numbers)
        exact = {name: x if isinstance(x, Symbolic) else Exact(x) for name, x in checked.items()}
        return exact, {**formula_variables(self.definition, exact), **symbols}

    def _errors(self, sample: Method) -> Errors:
        assert self.definition.setting is not None
        return self.definition.setting.errors(
            str(sample.measure), str(sample.initial), sample.iterate
        )

    def _endless(self, variables: Variables | None) -> dict[str, Any]:
        parameters, names = self._names(variables)
        return {**parameters, "steps": endless_steps(self.definition, self._steps, names)}

    def _require_one_step(self) -> None:
        definition, name = self.definition, self.definition.name
        if "n" in definition.keywords:
            raise _unfit(f"the steps of {name} depend on the horizon n")
        if definition.fresh is not None and definition.sequence is None:
            raise _unfit(f"the coefficients of {name} are irrational, or it remembers every step")
        try:
            self._endless(None)
        except NotRational as error:
            raise _unfit(error) from None
        measure, initial, *_ = self._errors(self._sample)
        for function in (measure.function, initial.function):
            if "n" in user_code.arguments_of(function):
                raise _unfit(f"{user_code.name_of(function)} depends on the horizon n")

    def _read(self, root: Scalar | None = None, stride: int = 1) -> GeneralStep:
        """With t = (root^stride)^k. Without a root, the first power in the step gives it."""
        if (root, stride) not in self._readings:
            variables = Variables(self.domain, holds, root, stride)
            values = self._endless(variables)
            try:
                general = GeneralStep(
                    self.definition, self._errors(self._sample), values, variables
                )
            except NotRational as error:
                raise _unfit(error) from None
            self._readings[root, stride] = general
        return self._readings[root, stride]

    @cached_property
    def _first(self) -> GeneralStep:
        self._require_one_step()
        general = self._read()
        if self.definition.is_own or callable(self._steps):
            general.compare(self._endless(None))
        return general

    @property
    def _stride(self) -> int:
        """V is a quadratic form, so its vectors may hold the square root of the step's powers."""
        exponent = self._first.variables.common_exponent
        return exponent // 2 if exponent % 2 == 0 else exponent

    def _with_power(self, root: Scalar | None, stride: int) -> GeneralStep:
        is_same = root == self._first.variables.root and stride <= 1
        return self._first if is_same else self._read(root, stride)

    @cached_property
    def _general(self) -> GeneralStep:
        return self._with_power(self._first.variables.root, self._stride)

    @property
    def recurrence(self) -> Recurrence:
        """For every n."""
        return self._general.recurrence

    def recurrence_at(self, n: int) -> Recurrence:
        """The first n steps, with the symbols kept. They may depend on n, or come from a list."""
        sample, variables = self.at(n), Variables(self.domain, holds)
        parameters, names = self._names(variables)
        with refusals(variables):
            steps = listed_steps(self.definition, self._steps, sample, names)
            values = {**parameters, "n": Exact(n), "steps": Schedule(steps)}
            traced = trace_steps(self.definition, self._errors(sample), values, n, Exact, variables)
        return traced.recurrence

    def _claimed(self, claim: Number, variables: Variables, n: int | None) -> Symbolic | None:
        if not isinstance(claim, str):
            return variables.number(read(claim, "the claim").value)
        _, names = self._names(variables)
        names["n"] = variables.k if n is None else Exact(n)
        if (
            self.definition.steps == "list"
            and "step" not in names
            and re.search(r"\bstep\b", claim)
        ):
            steps = endless_steps(self.definition, self._steps, names)
            if isinstance(steps, Endless) and steps.is_constant:
                names["step"] = steps(Exact(1))
        try:
            formula = Formula(claim, names)
        except InputError as error:
            raise type(error)(f"the claim must be a number or a formula: {error}") from None
        variables.last_exception = 0
        try:
            value = formula.over(names)
        except NotRational:
            return None
        except InputError as error:
            raise reworded(error, f"in the claim, {error}") from None
        if variables.last_exception and Formula.words(claim) & {"abs", "max", "min"}:
            return None  # it is one formula at small n, and another later
        if variables.last_exception:
            raise InputError(f"the claim divides by zero at n = {variables.last_exception}")
        return value if isinstance(value, Symbolic) else variables.number(read(value).value)

    def theorem(self, claim: Number, n: int | None = None) -> Theorem | None:
        """That the claim holds at every n, or at this one. None if no theorem has its form."""
        if n is not None:
            claimed = self._claimed(claim, Variables(self.domain, holds), n)
            recurrence = self.recurrence_at(n)
            return None if claimed is None else Theorem(recurrence, Bound(claimed.as_scalar()), n)
        root = self._first.variables.root
        variables = Variables(self.domain, holds, root)
        if self._bound(claim, variables, absorbs=root is not None) is None:
            return None
        stride = gcd(self._stride, variables.common_exponent)
        general = self._with_power(variables.root, stride)
        final = Variables(self.domain, holds, variables.root, max(stride, 1))
        bound = self._bound(claim, final, absorbs=root is not None)
        assert bound is not None
        scalars = [bound.ratio, *(x for part in general.recurrence.parts for x in scalars_of(part))]
        is_mixed = {STEP, POWER} <= set().union(*map(variables_of, scalars))
        return None if is_mixed else Theorem(general.recurrence, bound)

    def _bound(self, claim: Number, variables: Variables, *, absorbs: bool) -> Bound | None:
        """If it `absorbs`, a decay that is a power of the recurrence's own t is written in t."""
        if (claimed := self._claimed(claim, variables, None)) is None:
            return None
        factor, decay = claimed.as_product()
        rest = variables.as_power(decay) if absorbs and decay != 1 else None
        return Bound(factor, decay) if rest is None else Bound(factor * rest)


def _with_symbols(
    definition: Definition, symbols: Iterable[str], steps: Any, options: dict[str, Any], claim: Any
) -> None:
    """Make each symbol the option of its name. Any other must occur in a formula."""
    names = {*definition.parameters, *definition.optional, arguments.twin_option(definition)}
    formulas = [x for name, x in options.items() if name not in arguments.CHOICES]
    used = words_in([steps, claim, *formulas])
    for name in symbols:
        is_step = name == "step" and definition.steps != "none" and name not in words_in(steps)
        if name in names or is_step:
            if (given := options.get(name)) is not None and str(given).strip() != name:
                raise InputError(f"{name} is a symbol of the region, so it cannot have a value too")
            options[name] = name
        elif name not in used:
            known = ", ".join([*definition.parameters, *definition.optional]) or "none"
            raise InputError(
                f"nothing uses the symbol {name}: it is in no formula, and the parameters of "
                f"{definition.name} are {known}"
            )


def scheme(
    method: MethodLike,
    /,
    steps: Any = None,
    domain: Domain | None = None,
    *,
    claim: Number | None = None,
    **options: Any,
) -> Scheme:
    """A method with `steps` and `options` as for `pepkit.method`, and no n.

    A symbol of the `domain` is the parameter or option of that name. Any other may be used in the
    formulas of the options, of the steps and of the `claim`, which only serves to check that.
    """
    if isinstance(method, Method) or options.pop("n", None) is not None:
        raise _unfit("the theorem is for every n, so give the method without an n")
    definition, domain = definition_of(method), domain or Domain()
    if definition.setting is None:
        raise _unfit(f"{definition.name} builds a whole problem; write its step with @pk.algorithm")
    _with_symbols(definition, domain.symbols, steps, options, claim)
    steps = given_steps(definition, steps, options)
    made = Scheme(definition, steps, domain, options, taken_symbols(definition, steps, options))
    made._names(Variables(domain, holds))  # a bad option is an error before any work
    return made

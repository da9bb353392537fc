"""What `optimize` returns."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

from pepkit.certificate.document import Certificate
from pepkit.certify.result import Result
from pepkit.files import PathLike, write_atomically
from pepkit.inputs.formats import steps_text
from pepkit.methods.method import Method, Steps
from pepkit.rationals import decimal_text, exact_text, short_text
from pepkit.theorem.printers.notebook import theorem_latex


def _parameters_text(parameters: Mapping[str, Fraction], suffix: str) -> str:
    values = {name: exact_text(value) for name, value in parameters.items()}
    if suffix.lower() == ".json":
        return json.dumps(values, indent=1) + "\n"
    if suffix.lower() == ".csv":
        return f"{','.join(values)}\n{','.join(values.values())}\n"
    return "".join(f"{name}={value}\n" for name, value in values.items())


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """The best steps or parameters found, and what is proved about them."""

    #: Fractions, or for a matrix rows of them. For a function, its parameters.
    steps: Steps
    #: One result for each value of gamma, or each problem that the function returns.
    results: tuple[Result, ...]
    interrupted: bool
    notes: tuple[str, ...]
    _optima: tuple[Fraction, ...] | None
    #: The values found for the parameters in `over`.
    parameters: dict[str, Fraction] = field(default_factory=dict)

    def _ratios(self) -> list[Fraction | None]:
        units = self._optima or [Fraction(1)] * len(self.results)
        pairs = zip(self.results, units, strict=True)
        return [None if result.upper is None else result.upper / unit for result, unit in pairs]

    @property
    def result(self) -> Result:
        """The only result, or of several the worst."""
        ranks = [(ratio is None, ratio or 0) for ratio in self._ratios()]
        return self.results[ranks.index(max(ranks))]

    @property
    def lower(self) -> Fraction | None:
        """The rate is at least this."""
        return self.result.lower

    @property
    def upper(self) -> Fraction | None:
        """The rate is at most this."""
        return self.result.upper

    @property
    def exact(self) -> bool:
        """Whether the bounds are equal."""
        return self.result.exact

    @property
    def certificate(self) -> Certificate:
        """The proofs of the bounds, for the design that was found."""
        return self.result.certificate

    @property
    def method(self) -> Method | None:
        """The method, with what was found filled in."""
        return self.result.method

    @property
    def ratio(self) -> Fraction | None:
        """A proved bound on the worst ratio of the rate to the minimax optimum, if known."""
        return self._ratios()[self.results.index(self.result)] if self._optima else None

    @property
    def optimal(self) -> bool:
        """Whether the proved rate meets the minimax lower bound, exactly or to within `tol`."""
        return self.ratio is not None and self.ratio <= 1 + self.result.tol

    def save(self, path: PathLike) -> None:
        """Write the exact steps, or tuned parameters, as text, CSV or JSON, by the suffix."""
        suffix = Path(path).suffix
        text = steps_text(self.steps, suffix)
        write_atomically(
            path, _parameters_text(self.parameters, suffix) if self.parameters else text
        )

    def _standing(self) -> str:
        """All that it says of the optimum comes from proved upper bounds."""
        scope = self.method.minimax_scope if self.method else ""
        if self.ratio == 1:
            return (
                "Globally optimal: the proved rate equals Park and Ryu's lower bound exactly. "
                f"That bound holds for every {scope}."
            )
        if self.optimal:
            return (
                f"Globally optimal to within {decimal_text(self.result.tol)}: the proved rate is "
                f"that close, in relative terms, to Park and Ryu's lower bound for every {scope}."
            )
        if self.ratio is not None and len(self.results) > 1:
            ratio = decimal_text(self.ratio, 7, "up")
            return f"Best found: at most {ratio} times the minimax optimum in each setting."
        better = "values" if self.parameters else "steps"
        return f"Best found: the search is local, and better {better} may exist."

    def _table(self) -> list[str]:
        lines = []
        for k, (result, ratio) in enumerate(zip(self.results, self._ratios(), strict=True), 1):
            given = result.method.parameters.items() if result.method else ()
            name = ", ".join(
                f"{key} = {short_text(v)}" for key, v in given if key not in self.parameters
            )
            bound = "no bound" if result.upper is None else decimal_text(result.upper, 7, "up")
            line = f"{name or f'Problem {k}'}: {'' if result.upper is None else 'tau <= '}{bound}"
            if self._optima and ratio is not None:
                line += f", {decimal_text(ratio, 7, 'up')} times the optimum"
            lines.append(line + ".")
        return lines if len(lines) > 1 else []

    def _found(self) -> list[str]:
        if self.parameters:
            values = (f"{name} = {decimal_text(v, 6)}" for name, v in self.parameters.items())
            return [f"Parameters, to 6 digits: {', '.join(values)}."]
        rows = [row if isinstance(row, tuple) else (row,) for row in self.steps]
        separator = "; " if any(len(row) > 1 for row in rows) else ", "
        listed = separator.join(", ".join(decimal_text(h, 6) for h in row) for row in rows)
        own = self.method is not None and self.method.steps == self.steps
        return [f"{'Steps' if own else 'Parameters'}, to 6 digits: {listed}."] if rows else []

    def _remarks(self) -> list[str]:
        return [*self._found(), *self._table(), *self.notes, self._standing()]

    def __str__(self) -> str:
        return "\n".join([str(self.result), *self._remarks()])

    __repr__ = __str__

    def _repr_latex_(self) -> str:
        remarks = [*self.result.remarks(), *self._remarks()]
        return theorem_latex(self.certificate._statement, remarks)

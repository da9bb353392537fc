"""A sweep that verifies the method at each n of a range."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import Any

from pepkit.certificate.document import check_document
from pepkit.certificate.fields import parse_document
from pepkit.certificate.statement import encode, fingerprint
from pepkit.errors import InputError, LimitError
from pepkit.inputs.claims import claimed_range
from pepkit.inputs.methods import MethodLike, formula_variables, method_at
from pepkit.inputs.steps import ResolvedSteps, resolve_steps
from pepkit.methods.arguments import CHOICES, checked_n
from pepkit.methods.catalogue import is_named
from pepkit.methods.method import Method
from pepkit.rationals import Number, decimal_text, exact_text
from pepkit.sweep.grid import Grid
from pepkit.sweep.ranges import MAX_CASES, values_of
from pepkit.sweep.rows import Cells, Key, Message, Row, digest, number, present
from pepkit.sweep.worker import summary

MAX_STEPS = 5_000_000  # of all cases together


class EachN(Grid[Row]):
    RESULTS = (
        "lower", "upper", "lower_decimal", "upper_decimal", "exact", "status", "claim", "verdict",
        "note", "seconds", "certificate", "method", "measure", "initial", "iterate", "steps", "tol",
        "solver", "checksum",
    )  # fmt: skip

    def __init__(
        self,
        subject: MethodLike,
        steps: Any,
        options: dict[str, Any],
        claim: Number | None = None,
        tol: Fraction = Fraction(1, 10**6),
        solver: str = "native",
    ) -> None:
        super().__init__(subject, steps, options)
        self._claim, self._tol = claim, tol
        self.settings = {"tol": decimal_text(tol), "solver": solver}
        self.leading, self.tags = ("n", "mu", "gamma"), (exact_text(tol), solver)
        self.wanted = () if claim is None else ("claim", "verdict")
        if not (self.has_constant_step and "step" in self.axes):
            self._require_steps()
        if isinstance(self.steps, Iterator):
            self.steps = list(islice(self.steps, MAX_CASES))
        self._lists: dict[tuple[Fraction, ...], ResolvedSteps | None] = {}
        self._digests: dict[Key, str] = {}

    def _require_steps(self) -> None:
        definition, steps = self.definition, self.steps
        if steps is not None and definition.steps == "none":
            raise InputError(f"{definition.name} takes no steps")
        if steps is None and definition.steps != "none" and not definition.default_steps:
            raise InputError(f"{definition.name} needs steps: a formula in k, a list or a file")
        is_path = isinstance(steps, str | os.PathLike) and os.path.exists(steps)
        if is_path and not (os.path.isfile(steps) or os.path.isdir(steps)):
            raise InputError(f"a sweep reads its steps more than once: save {steps} as a file")

    def _listed(self, parameters: Mapping[str, Fraction]) -> ResolvedSteps | None:
        """The steps if they are a list or a file of numbers; None if a rule makes them."""
        if self.steps is None:
            return None
        if (key := tuple(parameters.values())) not in self._lists:
            variables = formula_variables(self.definition, dict(parameters))
            matrix = self.definition.steps == "matrix"
            try:  # only a rule fits every n, even 0
                resolve_steps(self.steps, n=0, matrix=matrix, variables=variables)
                self._lists[key] = None
            except InputError:
                fixed = resolve_steps(self.steps, n=None, matrix=matrix, variables=variables)
                self._lists[key] = fixed
        return self._lists[key]

    def _method(self, n: int, parameters: Mapping[str, Fraction]) -> Method:
        steps, options, symbols = self.arguments(parameters)
        if (fixed := self._listed(parameters)) is None:
            made = method_at(self.definition, n, steps, options, symbols)
            own, fixed = made.parameters, ResolvedSteps(made.steps, made.rounded)
        else:
            own = {name: x for name, x in parameters.items() if name not in symbols}
        rounded = fixed.rounded or self.is_rounded(parameters)
        return Method(
            self.definition, n, own, fixed.values[:n], rounded, symbols=symbols, **self.choices
        )

    def case(self, n: int, parameters: Mapping[str, Fraction]) -> Row:
        """The row before any work. If the steps have no value here, it has no method."""
        try:
            return Row(n, parameters, self._method(n, parameters))
        except LimitError:
            raise
        except InputError as error:
            return Row(n, parameters, None, note=str(error))

    def cases(self, n: Any) -> list[Row]:
        ns = None if n is None else self._ns(n)
        points = self.points(len(ns or [1]))
        fixed = self._listed(points[0])
        if ns is None:
            if fixed is None and self.definition.default_n is None:
                raise InputError(f"{self.definition.name} needs n, such as 1:50")
            ns = self._ns(f"1:{len(fixed.values)}" if fixed else self.definition.default_n)
        if fixed and len(fixed.values) < ns[-1]:
            raise InputError(f"n goes up to {ns[-1]}, but the steps end at {len(fixed.values)}")
        sizes = {"none": 0, "list": sum(ns), "matrix": sum(k * (k + 1) // 2 for k in ns)}
        if sizes[self.definition.steps] * len(points) > MAX_STEPS:
            raise LimitError(f"the grid is past the limit of {MAX_STEPS} steps in all its cases")
        cases = self.in_order(self.case(k, point) for point in points for k in ns)
        return list(map(self._with_claim, cases))

    def _ns(self, given: Any) -> list[int]:
        return sorted({checked_n(self.definition, n) for n in values_of(given, "n")})

    def _with_claim(self, case: Row) -> Row:
        if self._claim is None or case.method is None:
            return case
        try:
            return replace(case, claim_range=claimed_range(self._claim, case.method))
        except InputError as error:
            raise type(error)(f"{error} (at {case.place})") from None

    def require_sense(self, case: Row) -> None:
        _method_of(case).problem()

    def digest(self, case: Row) -> str:
        """Of a named method's steps, or of all that a user's own method states."""
        method = _method_of(case)
        if is_named(self.definition):
            rows = method.steps if self.definition.steps == "matrix" else [method.steps]
            texts = [f"{h.numerator:x}/{h.denominator:x}" for row in rows for h in row]
            return digest(*texts) if method.steps else ""
        if case.key not in self._digests:
            self._digests[case.key] = digest(fingerprint(method))
        return self._digests[case.key]

    def request(self, case: Row) -> Message:
        statement, version = encode(_method_of(case))
        ratio = None if case.claim is None else case.claim.as_integer_ratio()
        return {
            "statement": json.dumps(statement),  # as text, which Dask does not look into
            "version": version,
            "claim": ratio and [hex(part) for part in ratio],  # Python reads no long decimals
            "tol": exact_text(self._tol),
            "solver": self.settings["solver"],
        }

    def checked(self, case: Row, certificate: bytes | None) -> Message:
        if certificate is None:
            return {"lower": None, "upper": None}
        proved = check_document(parse_document(certificate))
        if fingerprint(proved.method, proved._program) != fingerprint(case.method):
            raise InputError("it is about another case")
        return summary(proved, self._tol)

    def row(self, case: Row, answer: Message) -> Row:
        lower, upper = number(answer.get("lower")), number(answer.get("upper"))
        notes = [answer["error"]] if "error" in answer else list(answer["notes"])
        row = replace(case, lower=lower, upper=upper)
        if lower is None and upper is None:
            return replace(row, note=" ".join(notes) or "no bound was proved")
        if not answer["converged"]:
            notes.insert(0, "The tolerance was not reached.")
        if row.rounded:
            notes.append("The bounds are about rounded steps.")
        if row.relaxed:
            notes.append(
                "The lower bound is about the class's inequalities, not about its members."
            )
        return replace(row, status="ok" if answer["converged"] else "loose", note=" ".join(notes))

    def checked_cells(self, cells: Cells) -> tuple[list[str], list[str]]:
        texts = "status", "method", *CHOICES, "steps", "solver"
        return [cells["lower"], cells["upper"], cells["tol"]], present(cells, texts)

    def stored_case(self, parameters: Mapping[str, Fraction], cells: Cells) -> Row:
        return self.case(int(number(cells["n"]) or 0), parameters)

    def restored(self, case: Row, cells: Cells) -> Row:
        with suppress(InputError):  # outside the grid, the claim need have no value
            case = self._with_claim(case)
        return replace(case, lower=number(cells["lower"]), upper=number(cells["upper"]))


def _method_of(case: Row) -> Method:
    if case.method is None:
        raise InputError(case.note)
    return case.method

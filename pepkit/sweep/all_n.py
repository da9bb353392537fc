"""A sweep that asks, at each point, for a theorem for every n or a proof of divergence."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from pepkit.certificate.divergence import DivergenceCertificate
from pepkit.certificate.document import check_any
from pepkit.certificate.fields import parse_document
from pepkit.certificate.rate import RateCertificate
from pepkit.certificate.recurrences import encode_recurrence
from pepkit.clock import Clock
from pepkit.divergence import Search
from pepkit.errors import InputError
from pepkit.inputs import Scheme, scheme
from pepkit.inputs.methods import MethodLike
from pepkit.inputs.parameters import words_in
from pepkit.kernel.recurrence import Recurrence
from pepkit.lyapunov.premises import require_provable
from pepkit.methods.arguments import CHOICES
from pepkit.sweep import theorems
from pepkit.sweep.grid import Grid
from pepkit.sweep.rows import Cells, Key, Message, RateRow, digest, number, present

_LASTING = "On a linear operator the measure does not tend to 0."
_ROUNDED = "The row is about rounded coefficients."


def _text(recurrence: Recurrence) -> str:
    return json.dumps(encode_recurrence(recurrence))


def _statement(recurrence: Recurrence) -> dict[str, Any]:
    """Older certificates do not say when the measure begins. Only the best iterate needs that."""
    first = recurrence.measured_from if recurrence.iterate == "best" else 0
    return encode_recurrence(replace(recurrence, measured_from=first))


class AllN(Grid[RateRow]):
    RESULTS = (
        "outcome", "factor", "factor_at_least", "factor_decimal", "bound", "period", "from_start",
        "status", "note", "seconds", "certificate", "method", "measure", "initial", "iterate",
        "steps", "checksum",
    )  # fmt: skip

    def __init__(self, subject: MethodLike, steps: Any, options: dict[str, Any]) -> None:
        super().__init__(subject, steps, options)
        #: The digest of each recurrence that has been read, and whether it is rounded.
        self._known: dict[Key, tuple[str, bool]] = {}

    def _scheme(self, parameters: Mapping[str, Fraction]) -> Scheme:
        steps, options, symbols = self.arguments(parameters)
        used = {name: x for name, x in symbols.items() if name in words_in(steps)}
        return scheme(self.definition, steps, **options, **used)

    def _read(self, case: RateRow) -> str:
        """The recurrence, as text. This runs a user's code."""
        stated = self._scheme(case.parameters)
        require_provable(stated.recurrence)
        text = _text(stated.recurrence)
        self._known[case.key] = digest(text), stated.is_rounded or self.is_rounded(case.parameters)
        return text

    def case(self, parameters: Mapping[str, Fraction]) -> RateRow:
        try:
            return RateRow(parameters, self._scheme(parameters).at(1))
        except InputError as error:
            return RateRow(parameters, None, note=str(error))

    def cases(self) -> list[RateRow]:
        return self.in_order(map(self.case, self.points()))

    def require_sense(self, case: RateRow) -> None:
        self._read(case)

    def digest(self, case: RateRow) -> str:
        if case.key not in self._known:
            self._read(case)
        return self._known[case.key][0]

    def request(self, case: RateRow) -> Message:
        return {"recurrence": self._read(case)}

    def checked(self, case: RateRow, certificate: bytes | None) -> Message:
        ours = self._scheme(case.parameters).recurrence
        proved = None if certificate is None else check_any(parse_document(certificate))
        if isinstance(proved, RateCertificate) and proved._theorem.horizon is None:
            theirs = proved._theorem.recurrence
        elif isinstance(proved, DivergenceCertificate):
            theirs = proved._recurrence
        elif proved is None:
            theirs = ours
        else:
            raise InputError("it is not about every n")
        if _statement(theirs) != _statement(ours):
            raise InputError("it is about another case")
        return theorems.summary(proved, Search(ours, Clock()).factor_at_least)

    def row(self, case: RateRow, answer: Message) -> RateRow:
        if "error" in answer:
            return replace(case, note=answer["error"])
        row = self.restored(case, answer)
        is_lasting = row.outcome == "unknown" and row.factor_at_least == 1
        notes = [_LASTING] * is_lasting + [_ROUNDED] * self._known[case.key][1]
        return replace(row, status="ok", note=" ".join(notes))

    def checked_cells(self, cells: Cells) -> tuple[list[str], list[str]]:
        texts = present(cells, ["outcome", "bound", "status", "method", *CHOICES, "steps"])
        numbers = present(cells, ["factor", "factor_at_least", "period"])
        return numbers, [*texts, cells["from_start"].lower()]

    def stored_case(self, parameters: Mapping[str, Fraction], cells: Cells) -> RateRow:
        return self.case(parameters)

    def restored(self, case: RateRow, cells: Cells) -> RateRow:
        return replace(
            case,
            outcome=cells["outcome"],  # type: ignore[arg-type]
            bound=cells["bound"] or None,
            factor=number(cells["factor"]),
            factor_at_least=number(cells["factor_at_least"]),
            period=int(number(cells["period"]) or 0) or None,
            from_start={"true": True, "false": False}.get(cells["from_start"].lower()),
        )

"""A worker's part of a sweep for all n: from a recurrence to the certificate that settles it."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import Any

from pepkit.certificate import divergence, rate
from pepkit.certificate.divergence import DivergenceCertificate
from pepkit.certificate.fields import parse_document
from pepkit.certificate.rate import LIMITS, RateCertificate
from pepkit.certificate.recurrences import Reader
from pepkit.clock import Clock
from pepkit.inputs import Scheme
from pepkit.kernel.domain import Domain
from pepkit.kernel.ratio import SEQUENCE, Scalar, substituted
from pepkit.kernel.recurrence import Recurrence
from pepkit.lyapunov.search import rate_of
from pepkit.methods.defined_sequence import approximate_terms
from pepkit.methods.method import Method
from pepkit.methods.replay import stored_definition
from pepkit.methods.tracing.calls import rewritten
from pepkit.rationals import exact
from pepkit.sweep.rows import Cells, Message, RateRow

_RESULTS = "outcome", "bound", "factor", "factor_at_least", "period", "from_start"


class _Received(Scheme):
    """A method of which only the recurrence is known. Its true rates guide the search."""

    is_rounded = False

    def __init__(self, recurrence: Recurrence) -> None:
        self._recurrence, self.domain = recurrence, recurrence.domain
        super().__init__(self.at(1).definition, None, recurrence.domain, {}, {})

    @property
    def recurrence(self) -> Recurrence:
        return self._recurrence

    def at(self, n: int | None, values: Any = None) -> Method:
        assert n is not None
        whole = self._recurrence
        terms = approximate_terms(self.domain, n) if self.domain.sequence else []

        def at_step(part: Any, k: int) -> Any:
            known = {i: exact(Fraction(s)) for i, s in zip(SEQUENCE, terms[k::-1], strict=False)}

            def value(x: Scalar) -> Scalar:
                return self.domain.at(substituted(x, known), k)

            return rewritten(part, lambda call: call.name, value, {})

        first = replace(
            whole,
            domain=Domain(),
            first_steps=[at_step(whole.step_at(k), k) for k in range(1, n + 1)],
            step=None,
            measure=at_step(whole.measure, n),
            initial=at_step(whole.initial, 0),
        )
        definition = stored_definition(first, "method", "measure", "initial")
        return Method(definition, n, {}, iterate=whole.iterate)


def summary(proved: Any, at_least: Fraction | None) -> Cells:
    """The results of a row, from its checked certificate, which may be None."""
    row = RateRow({}, None, factor_at_least=at_least)
    if isinstance(proved, RateCertificate):
        factor = proved.factor if isinstance(proved.factor, Fraction) else None
        row = replace(row, outcome="converges", bound=proved.formula, factor=factor)
    elif isinstance(proved, DivergenceCertificate) and proved.kind is not None:
        row = replace(row, outcome=proved.kind, period=proved.period, from_start=proved.from_start)
    cells = row.cells()
    return {name: cells[name] for name in _RESULTS}


def settled(request: Message) -> Message:
    """A row needs no short proof, so its certificate is the first that was found."""
    recurrence = Reader(parse_document(request["recurrence"].encode()), LIMITS[2]).recurrence
    found = rate_of(_Received(recurrence), None, Clock())
    answer: Message = summary(found._theorem or found._lasting, found.factor_at_least)
    if request["certificate"] and found._theorem is not None:
        answer["certificate"] = rate.encode(found._theorem)
    elif request["certificate"] and found._lasting is not None:
        answer["certificate"] = divergence.encode(found._lasting)
    return answer

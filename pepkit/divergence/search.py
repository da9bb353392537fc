"""The order in which runs that do not converge are sought: the cheapest and plainest first."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from itertools import islice, product

from flint import fmpq
from numpy.linalg import LinAlgError

from pepkit.certificate.divergence import DivergenceCertificate, certified
from pepkit.clock import Clock, Effort, Progress
from pepkit.divergence.cycles import Cycles
from pepkit.divergence.linear import errors_of, linear_cycles, slowest_runs
from pepkit.divergence.periodic import Periodic, unrest
from pepkit.divergence.slopes import Slopes
from pepkit.errors import InputError, InvalidCertificate
from pepkit.kernel.classes import Kind, Stated
from pepkit.kernel.divergence import CheckedCycle, CheckedLinearRun, Cycle, LinearRun, one_step
from pepkit.kernel.members import interpolable, pair_conditions
from pepkit.kernel.recurrence import Recurrence
from pepkit.sdp.floats import quietly

#: Every period up to this is tried, and longer ones while the work lasts.
_USUAL_PERIOD, _LONGEST_PERIOD, _USUAL_WORK = 30, 100, 3e5
_MOST_SLOPE_CHOICES = 4
_MOST_FALSE_LEADS = 3  # if the kernel refuses more of the floats' cycles, they miss a condition


def _is_free_form(kind: Kind) -> bool:
    """Whether samples can be placed freely, and any that meet the conditions make a true member."""
    is_vouched_for = kind.sufficient or not isinstance(kind, Stated)
    has_equality = any(item.equality for item in pair_conditions(kind))
    is_rigid = has_equality or kind.only_slope is not None
    return interpolable(kind) is not None and is_vouched_for and not is_rigid


def _is_restless(certificate: DivergenceCertificate) -> bool:
    if not isinstance(checked := certificate._checked, CheckedCycle):
        return True
    moves = checked.run.form(unrest(checked.recurrence, checked.cycle.period))
    return bool(checked.witness.evaluate(moves))


class Search:
    """For one recurrence. It finds nothing unless the steps are constant, and it remembers."""

    def __init__(self, recurrence: Recurrence, progress: Progress) -> None:
        self.recurrence, self.progress = recurrence, progress
        self._next_period, self._spent = 1, 0.0
        #: The run that does not converge, once `rules_out` has found one.
        self.found: DivergenceCertificate | None = None

    def without_limits(self) -> Search:
        """From now on. What is left for later takes milliseconds, and may come after a deadline."""
        self.progress = Clock()
        return self

    @cached_property
    def _applies(self) -> bool:
        with suppress(InvalidCertificate):
            return bool(one_step(self.recurrence))
        return False

    def _first_valid(self, proofs: Iterable[Cycle | LinearRun]) -> DivergenceCertificate | None:
        for proof in proofs:
            with suppress(InvalidCertificate, InputError):
                if _is_restless(certificate := certified(self.recurrence, proof)):
                    return certificate
        return None

    @cached_property
    @quietly
    def _runs(self) -> list[CheckedLinearRun]:
        with suppress(LinAlgError, InputError):  # numbers beyond floats, or beyond our limits
            return slowest_runs(self.recurrence, self.progress) if self._applies else []
        return []

    @cached_property
    def slowest(self) -> DivergenceCertificate | None:
        """The run on the worst linear operators."""
        return self._first_valid(run.proof for run in self._runs)

    @property
    def factor_at_least(self) -> Fraction | None:
        return None if self.slowest is None else self.slowest.factor_at_least

    def linear(self) -> DivergenceCertificate | None:
        """Growth or a cycle on linear operators. This takes milliseconds."""
        if not self._runs or self._runs[0].proof.factor < 1:
            return None
        if self._runs[0].proof.factor > 1:
            return self.slowest
        found = filter(None, (self._first_valid(linear_cycles(run)) for run in self._runs))
        return min(found, key=lambda c: (not c.from_start, c.period), default=None)

    def rules_out(self, work: float | None = None) -> bool:
        """Whether some run's measure does not tend to 0. Cycles get so much work, if it is given.

        On linear operators, a run may neither grow nor close: it may turn by an irrational angle.
        """
        if self.found is None:
            is_lasting = bool(self._runs) and self._runs[0].proof.factor == 1
            limits = () if work is None or is_lasting else (min(work, _USUAL_WORK), 0)
            self.found = (
                self.linear() or self.cycle(*limits) or (self.slowest if is_lasting else None)
            )
        return self.found is not None

    def _count(self, stage: str) -> None:
        self._spent += stage.work if isinstance(stage, Effort) else 0
        self.progress(stage)

    def _slopes(self) -> Iterator[dict[str, fmpq]]:
        """An operator that samples cannot describe is taken to be a multiple of the identity."""
        operators = self.recurrence.operators
        rigid = [A for A, kind in operators.items() if not _is_free_form(kind)]
        options = (Slopes.of(self.recurrence, A).real_ends for A in rigid)
        has_freedom = len(rigid) < len(operators) or errors_of(self.recurrence)
        for slopes in product(*options) if has_freedom else ():
            yield dict(zip(rigid, slopes, strict=True))

    @cached_property
    def _cycles(self) -> list[Cycles]:
        choices = islice(self._slopes(), _MOST_SLOPE_CHOICES) if self._applies else ()
        return [Cycles(Periodic(self.recurrence, slopes), self._count) for slopes in choices]

    @quietly
    def cycle(
        self, work: float = _USUAL_WORK, periods: int = _USUAL_PERIOD
    ) -> DivergenceCertificate | None:
        """Tries so many periods, and more until so much work is done. A later call goes on."""
        while (period := self._next_period) <= _LONGEST_PERIOD:
            if period > periods and self._spent >= work:
                break
            for cycles in list(self._cycles):
                with suppress(LinAlgError, OverflowError):
                    if found := self._first_valid(cycles.of_period(period)):
                        return found
                if cycles.leads > _MOST_FALSE_LEADS:
                    self._cycles.remove(cycles)
            self._next_period += 1
        return None

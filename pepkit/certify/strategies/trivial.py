"""The bounds that need no work."""

from pepkit.certify.rounding.runs import reaching
from pepkit.certify.task import Task
from pepkit.kernel.bounds import UpperProof


def trivial_proofs(task: Task) -> None:
    """The run in which all is zero, and the proof that uses no inequality."""
    program = task.program
    task.bounds.offer(reaching(program, [], [{}] * program.dimension, {}, exactly=True))
    if len(program.measures) == 1:
        task.bounds.offer(UpperProof(program.measures[0].constant, {}))

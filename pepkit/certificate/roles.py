"""The further points that a file may give a class, besides its samples."""

from pepkit.errors import InvalidCertificate
from pepkit.kernel.linear import ONE, combine
from pepkit.kernel.program import Graph
from pepkit.model.classes import BlockSmoothConvex, Linear, Partition
from pepkit.model.classes.blocks import block_key
from pepkit.model.joint import Joint
from pepkit.model.rules import OperatorClass


def roles(kind: OperatorClass) -> list[str]:
    """The theorem prints a role as it stands, so any other could pose as a hypothesis."""
    if isinstance(kind, Partition | BlockSmoothConvex):
        count = int(kind.blocks) if isinstance(kind, Partition) else len(kind.L)
        return [block_key(k) for k in range(count)]
    if isinstance(kind, Linear):
        return ["adjoint x", "adjoint u"]
    return [kind.landmark] if isinstance(kind, Joint) and kind.landmark else []


def require_whole_gradients(graph: Graph) -> None:
    """The block inequalities hold for the parts of the gradients, and for no other vectors."""
    if not isinstance(graph.kind, BlockSmoothConvex) or len(graph.extra) < len(graph.kind.L):
        return  # a missing block is the class's own complaint
    for p, *parts in zip(graph.samples, *graph.extra.values(), strict=False):
        if combine((ONE, part.vector) for part in parts) != p.u.vector:
            raise InvalidCertificate(
                f"the statement is wrong: the parts of {graph.name}'s gradient at the sample "
                f"{p.label!r} do not add up to it"
            )

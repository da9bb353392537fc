"""The measures and initial errors that come with a setting.

Each is a function of the state, like a user's. As they serve any method, they ask for its `oracles`
and for `x`, the first point of its state, and not for these by the method's own names.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pepkit.errors import InputError
from pepkit.methods.settings import Measure, Setting
from pepkit.model.algebra import Expression, Point, norm2


def _distance(
    x: Point, star: Point, state: Mapping[str, Point], solution: Mapping[str, Point]
) -> Any:
    """A stated solution may have several points, each named after one of the state."""
    pairs = [(state[p], solution[f"{p}_star"]) for p in state if f"{p}_star" in solution]
    return sum(norm2(point - target) for point, target in pairs or [(x, star)])


def _value(oracles: Sequence[Any], x: Point, star: Point) -> Any:
    for f in oracles:
        if not f.kind.is_function:
            raise InputError(f"the measure value needs functions, but {f.name} is {f.kind}")
    return sum(f.value(x) - f.value(star) for f in oracles)


def _answer(oracles: Sequence[Any], x: Point) -> Expression:
    return norm2(oracles[0](x))


def _displacement(oracles: Sequence[Any], x: Point) -> Expression:
    return norm2(x - oracles[0](x))


def _selected(oracles: Sequence[Any]) -> Expression:
    """The element of the operator that the last resolvent selected."""
    if (sample := oracles[0].last_resolvent) is None:
        raise InputError(
            "the residual is that of the last resolvent, but the method calls none, "
            "or not as many in every step"
        )
    return norm2(oracles[0].stage.point(sample.part("u")))


def _move(advance: Callable[[Point], Point], x: Point) -> Expression:
    return norm2(advance(x) - x)


def _shifted_distance(oracles: Sequence[Any], x: Point, star: Point, step: Any) -> Expression:
    """A method that starts with a resolvent of A stands still at star + step * A(star)."""
    return norm2(x - star - step * oracles[0](star))


def _generic(function: Callable[..., Any], text: str, distance: Measure | None = None) -> Measure:
    return Measure(function, text, is_generic=True, distance=distance)


DISTANCE = _generic(_distance, "|{x} - {star}|^2")
VALUE = _generic(_value, "{F}({x}) - {F}({star})")
GRADIENT = _generic(_answer, "|grad {A}({x})|^2")
OPERATOR_NORM = _generic(_answer, "|{A} {x}|^2")
DISPLACEMENT = _generic(_displacement, "|{x} - {A} {x}|^2")
SELECTED = Measure(_selected, "|{A}~{x}|^2", is_generic=True, needs_step=True)
#: Of a splitting method that stands still at a zero, and of one that starts with a resolvent.
MOVE = _generic(_move, "|{next} - {x}|^2", DISTANCE)
SHIFTED_MOVE = _generic(_move, "|{next} - {x}|^2", _generic(_shifted_distance, "|{x} - {star}|^2"))


def own_setting(
    oracles: Sequence[str], kinds: Callable[..., Any], options: Mapping[str, Any], solution: str
) -> Setting:
    """Classes in place of a setting's name, with the measures that any method has."""
    errors = {"distance": DISTANCE, "value": VALUE}
    return Setting(
        "own", "own", "", dict.fromkeys(oracles), options, kinds, solution, errors, errors
    )

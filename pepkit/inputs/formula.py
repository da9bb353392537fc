"""A parser for formulas such as `1/(k+1)`. The text is never given to Python to run."""

import operator
import re
from collections.abc import Callable, Collection, Mapping
from fractions import Fraction
from typing import Any

from flint import arb, fmpq

from pepkit.errors import InputError, LimitError, excerpt
from pepkit.inputs.arithmetic import (
    CONSTANTS,
    FUNCTIONS,
    OPERATORS,
    Value,
    bounded,
    enclosure,
    on_symbols,
    plain_value,
    to_rational,
)
from pepkit.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH, MAX_TOTAL_DIGITS
from pepkit.rationals import digits, exact, parse

Variables = Mapping[str, fmpq]
_Node = Callable[[Variables], Value]

UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_TOKEN = re.compile(rf"{UNSIGNED}|[^\W\d]\w*|\*\*|//|\S")
_MODULE = re.compile(r"\b(?:np|numpy|math|sympy|sp|fractions)\.(?=[A-Za-z])")
_QUOTED_ARGUMENT = re.compile(r"""\(['"]([^'"()]*)['"]\)""")
_JULIA_RATIO = re.compile(r"(?<![\w.^])([0-9]+) ?// ?([0-9]+)(?![\w.])")
_SYMBOLS = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{MULTIPLICATION SIGN}": "*",
        "\N{MIDDLE DOT}": "*",
        "\N{GREEK SMALL LETTER GAMMA}": " gamma ",
        "\N{GREEK SMALL LETTER MU}": " mu ",
        "\N{MICRO SIGN}": " mu ",
        "\N{GREEK SMALL LETTER PI}": " pi ",
    }
)
_LEAST_COST = 20  # an operation on short numbers takes about as long as this many digits do


class Budget:
    """The digits that may still be computed, so that no input keeps us busy for long."""

    def __init__(self) -> None:
        self._left = MAX_TOTAL_DIGITS

    def require(self, cost: int) -> None:
        if cost > self._left:
            raise LimitError(f"the steps are past the limit of {MAX_TOTAL_DIGITS} digits in all")

    def spend(self, cost: int) -> None:
        self.require(cost)
        self._left -= cost


class Formula:
    """A parsed formula in the given names."""

    def __init__(self, text: str, names: Collection[str], budget: Budget | None = None) -> None:
        if len(text) > MAX_FORMULA_LENGTH:
            raise LimitError(f"a formula is past the limit of {MAX_FORMULA_LENGTH} characters")
        in_names = set(map(ord, "".join(names)))  # a user's parameter may be a Greek letter
        symbols = {code: word for code, word in _SYMBOLS.items() if code not in in_names}
        text = _QUOTED_ARGUMENT.sub(r"(\1)", _MODULE.sub("", text.translate(symbols)))
        self._tokens = ["", *reversed(_TOKEN.findall(_JULIA_RATIO.sub(r"\1/\2", text)))]
        self._known, self._budget = names, budget or Budget()
        #: The variables that occur in it.
        self.names: set[str] = set()
        #: The least that one evaluation takes from the budget.
        self.cost = 0
        self._root = self._sum(0)
        self._expect("")

    @staticmethod
    def words(text: str) -> set[str]:
        """The names in a text that may be a formula, however a Greek letter in it is meant."""
        return {word for form in (text, text.translate(_SYMBOLS)) for word in _TOKEN.findall(form)}

    def evaluate(self, variables: Variables) -> tuple[Fraction, bool]:
        """The value, and whether it was irrational and had to be rounded."""
        return to_rational(lambda: self._root(variables))

    def enclose(self, variables: Variables, significant: int) -> tuple[Fraction, Fraction]:
        """Bounds on the value that agree to so many digits. They are equal if it is rational."""
        return enclosure(lambda: self._root(variables), significant)

    def over(self, variables: Mapping[str, Any]) -> Any:
        """The value where variables are any objects with + - * / and **, such as a symbolic k.

        Numbers meet them as Fractions. Irrational values, and functions of them, are refused.
        """
        known = {
            name: exact(value) if isinstance(value, int | Fraction) else value
            for name, value in variables.items()
        }
        return plain_value(self._root(known))

    def _take(self, *choices: str) -> str | None:
        return self._tokens.pop() if self._tokens[-1] in choices else None

    def _expect(self, token: str) -> None:
        if self._take(token) is None:
            found = self._tokens[-1]
            if found[:1].isalpha() or found == "(":
                raise InputError(f"an operator such as * is missing before {excerpt(found)}")
            raise self._unexpected()

    def _unexpected(self) -> InputError:
        found = self._tokens[-1]
        if found == "//":
            return InputError("// is ambiguous; write a/b or floor(a/b)")
        if found == "%":
            return InputError("unexpected '%'; write mod(a, b), or a/100")
        return InputError(f"unexpected {excerpt(found)}" if found else "it ends too early")

    def _computed(self, function: Callable[..., Value], arguments: list[Value]) -> Value:
        if not all(isinstance(argument, fmpq | arb) for argument in arguments):
            return on_symbols(function, arguments)
        value = function(*arguments)
        size = digits(value) if isinstance(value, fmpq) else value.bits()
        bounded(value)
        self._budget.spend(max(size, _LEAST_COST))
        return value

    def _apply(self, function: Callable[..., Value], *arguments: _Node) -> _Node:
        self.cost += _LEAST_COST
        return lambda at: self._computed(function, [argument(at) for argument in arguments])

    def _chain(self, operand: Callable[[], _Node], *symbols: str) -> _Node:
        """a + b - c as a loop, so that a long sum is not a deep one."""
        first, rest = operand(), []
        while symbol := self._take(*symbols):
            rest.append((OPERATORS[symbol], operand()))
        self.cost += _LEAST_COST * len(rest)

        def evaluate(at: Variables) -> Value:
            value = first(at)
            for function, node in rest:
                value = self._computed(function, [value, node(at)])
            return value

        return evaluate if rest else first

    def _sum(self, depth: int) -> _Node:
        return self._chain(lambda: self._chain(lambda: self._signed(depth), "*", "/"), "+", "-")

    def _signed(self, depth: int) -> _Node:
        if depth > MAX_FORMULA_DEPTH:
            raise LimitError(f"a formula is nested past the limit of {MAX_FORMULA_DEPTH} levels")
        if sign := self._take("+", "-"):
            operand = self._signed(depth + 1)
            return operand if sign == "+" else self._apply(operator.neg, operand)
        base = self._atom(depth)
        if self._take("^", "**"):
            return self._apply(OPERATORS["^"], base, self._signed(depth + 1))
        return base

    def _atom(self, depth: int) -> _Node:
        if self._take("("):
            inside = self._sum(depth + 1)
            self._expect(")")
            return inside
        if re.fullmatch(UNSIGNED, self._tokens[-1]):
            number = parse(self._tokens.pop(), "a number")
            return lambda _: number
        if not self._tokens[-1].isidentifier():
            raise self._unexpected()
        name = self._tokens.pop()
        if name in self._known:
            self.names.add(name)
            return lambda at: at[name]
        if name in CONSTANTS:
            return self._apply(CONSTANTS[name])
        if name in FUNCTIONS:
            return self._call(name, depth)
        if self._tokens[-1] == "(":
            raise InputError(f"unknown function {excerpt(name)}")
        known = ", ".join([*self._known, *CONSTANTS])
        raise InputError(
            f"unknown name {excerpt(name)}; the names here are {known} "
            "(a symbol needs a region, with --for-all)"
        )

    def _call(self, name: str, depth: int) -> _Node:
        function, least, most = FUNCTIONS[name]
        if not self._take("("):
            raise InputError(f"{name} needs parentheses, as in {name}(2)")
        arguments = [self._sum(depth + 1)]
        while self._take(","):
            arguments.append(self._sum(depth + 1))
        self._expect(")")
        if not least <= len(arguments) <= most:
            raise InputError(f"{name} cannot take {len(arguments)} argument(s)")
        return self._apply(function, *arguments)

"""Reads exported formulas as a referee does, and evaluates them. It shares no code with pepkit.

The operators give random answers, one for each point, so only a true identity comes out equal.
"""

import math
import random
import re
from fractions import Fraction

import numpy as np

DIMENSION = 3
DIGITS = 10**60  # of a sequence's irrational terms
TOKEN = re.compile(r"\\text\{[^{}]*\}|\\[A-Za-z]+/?|\d+(?:\.\d+)?|\S")
IGNORED = r"\\(?:begin|end)\{aligned\}|\\\\\n|&|\\quad|\{\}|\\[,; ]|\\cdot|\\[Bb]ig[lr](?=[][()])"
ENDS = {")", "]", "}", ",", "+", "-", r"\rVert", r"\rangle", ""}


def cleaned(source):
    source = source.replace(r"\Bigl\Vert", r"\lVert").replace(r"\Bigr\Vert", r"\rVert")
    source = re.sub(r"\\Big[lr](?=\\[lr]angle)", "", source)
    source = re.sub(r"\{((?:\\text\{[^{}]*\}|\{\\_\})+)\}(?=_)", _one_word, source)
    source = re.sub(r"\{([A-Za-z])\}(?='|\^\{T\})", r"\1", source)
    return " ".join(re.sub(IGNORED, " ", source).split()).rstrip(" ,.")


def _one_word(match):
    return rf"\text{{{re.sub(r'[^A-Za-z0-9]|text', '', match[1])}}}".replace("\n", "")


class Run:
    """Numbers, operators and the sequences that the text has defined so far."""

    def __init__(self, numbers, operators, linear=()):
        self.random = random.Random(0)
        self.numbers, self.operators = dict(numbers), operators
        self.matrices = {A: np.array([self.vector() for _ in range(DIMENSION)]) for A in linear}
        #: By name, each (first k, last k, source); and each rule's (arguments, source).
        self.definitions, self.rules, self.known = {}, {}, {}

    def number(self):
        return Fraction(self.random.randint(-99, 99), self.random.randint(1, 9))

    def vector(self):
        return np.array([self.number() for _ in range(DIMENSION)])

    def once(self, key, make):
        if key not in self.known:
            self.known[key] = make()
        return self.known[key]

    def answer(self, A, x, given=None):
        if A in self.matrices:
            return self.matrices[A] @ x
        return self.once((A, tuple(x)), self.vector if given is None else lambda: given)

    def resolvent(self, A, step, y):
        u = self.once((A, step, tuple(y)), self.vector)
        self.answer(A, y - step * u, u)
        return y - step * u

    def indexed(self, name, k):
        for first, last, source in self.definitions.get(name, ()):
            if k != "*" and first <= k <= last:
                if callable(source):
                    return self.once((name, k), lambda source=source: source(k))
                return self.once((name, k, source), lambda source=source: self.value(source, k=k))
        return self.once((name, k), self.number if name == "m" else self.vector)

    def define(self, name, first, last, source):
        self.definitions.setdefault(name, []).insert(0, (first, last, source))

    def define_root(self, name, source):
        """The term k is the largest root of a polynomial of degree 1 or 2 in it."""

        def root(k):
            values = []
            for guess in (-1, 0, 1):
                self.known[name, k] = Fraction(guess)
                values.append(self.value(source, k=k))
            a, b, c = (
                (values[0] + values[2]) / 2 - values[1],
                (values[2] - values[0]) / 2,
                values[1],
            )
            if not a:
                return -c / b
            return (Fraction(math.isqrt(int((b * b - 4 * a * c) * DIGITS**2)), DIGITS) - b) / (
                2 * a
            )

        self.define(name, 1, math.inf, root)

    def value(self, source, **letters):
        reader = Reader(self, TOKEN.findall(source), letters)
        value = reader.sum()
        assert not reader.tokens, (source, reader.tokens)
        return value


class Reader:
    def __init__(self, run, tokens, letters):
        self.run, self.tokens, self.letters = run, tokens, letters

    def peek(self):
        return self.tokens[0] if self.tokens else ""

    def take(self, *expected):
        if found := tuple(self.tokens[: len(expected)]) == expected:
            del self.tokens[: len(expected)]
        return found

    def until(self, *closing):
        value = self.sum()
        assert self.take(*closing), (closing, self.tokens)
        return value

    def braced(self):
        """The tokens between two braces."""
        depth = 0
        for i, token in enumerate(self.tokens):
            if not (depth := depth + (token == "{") - (token == "}")):
                inside, self.tokens[: i + 1] = self.tokens[1:i], []
                return inside
        raise AssertionError("a brace is left open")

    def of(self, tokens):
        return Reader(self.run, tokens, self.letters).sum()

    def sum(self):
        total = -self.product() if self.take("-") else self.product()
        while (sign := 1 if self.take("+") else -1 if self.take("-") else 0) != 0:
            total = total + sign * self.product()
        return total

    def product(self):
        value = self.power()
        while self.peek() not in ENDS:
            value = value / self.power() if self.take(r"\big/") else value * self.power()
        return value

    def power(self):
        value = self.atom()
        return value ** self.of(self.braced()) if self.take("^") else value

    def atom(self):
        token, run = self.tokens.pop(0), self.run
        if token[0].isdigit():
            return Fraction(token)
        if token in "([":
            return self.until(")" if token == "(" else "]")
        if token == r"\frac":
            return self.of(self.braced()) / self.of(self.braced())
        if token == r"\lVert":
            vector = self.until(r"\rVert", "^", "2")
            return vector @ vector
        if token == r"\langle":
            return self.until(",") @ self.until(r"\rangle")
        if token == r"\nabla":
            return run.answer(self.tokens.pop(0), self.atom())
        if token == r"\tilde":
            return run.answer(*self.braced(), self.atom())
        if token in ("J", r"\operatorname"):
            del self.tokens[: self.tokens.index("_") + 1]
            *step, A = self.braced()
            return run.resolvent(A, self.of(step or ["1"]), self.atom())
        return self.applied(token) if token in run.operators else self.symbol(token)

    def applied(self, A):
        run = self.run
        if self.take("^", "{", "T", "}"):
            return run.matrices[A].T @ self.atom()
        if self.take("'") or not run.operators[A]:
            return run.answer(A, self.atom())
        return run.once((A, "value", tuple(self.atom())), run.number)

    def symbol(self, name):
        while self.take("'"):
            name += "'"
        if not self.take("_"):
            return self.letters[name] if name in self.letters else self.run.numbers[name]
        index = self.braced()
        if name in ("H", r"\kappa"):
            return self.run.value(self.run.rules[name, index[0]], **self.letters)
        if name != "I":
            return self.run.indexed(name, "*" if index == [r"\star"] else int(self.of(index)))
        arguments, source = self.run.rules["I", "".join(index)]
        assert self.take("(")
        points = [self.until("," if i else ")") for i in reversed(range(len(arguments)))]
        return self.run.value(source, **dict(zip(arguments, points, strict=True)))

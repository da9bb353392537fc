"""`rate` reads a step with a symbolic k. Whatever else than arithmetic it does must be refused."""

import copy
import functools
import itertools
import json
import math
import numbers
import pickle
import sys
from fractions import Fraction

import numpy as np
import pytest

import pepkit as pk
from pepkit.inputs import scheme

COUNTER, SEEN = itertools.count(), []


class Tally:
    calls = 0


def tallied(k):
    Tally.calls += 1
    return Tally.calls > 500


def counted_in_a_default(k, calls=[0]):  # noqa: B006
    calls[0] += 1
    return calls[0] > 500


def counting():
    calls = 0

    def is_late(k):
        nonlocal calls
        calls += 1
        return calls > 500

    return is_late


def caught(test):
    def is_late(k):
        try:
            return test(k)
        except Exception:
            return False

    return is_late


#: Each makes some late step a long one, which a theorem must not overlook.
USES = {
    "str": (lambda k: {"65": True}.get(str(k)), "as text"),
    "format": (lambda k: f"{k}" == "65", "as text"),
    "json": (lambda k: json.dumps(k, default=repr) == '"65"', "its type"),
    "pickle": (lambda k: pickle.loads(pickle.dumps(k)) == 65, "as text"),
    "hash": (lambda k: k in {65}, "as a key"),
    "cache": (functools.cache(lambda k: k == 65), "as a key"),
    "int": (lambda k: int(k) == 65, "as an index"),
    "index": (lambda k: ([False] * 65 + [True] * 2000)[k], "as an index"),
    "float": (lambda k: math.isclose(k, 65), "as a float"),
    "bits": (lambda k: k & 128, "its bits"),
    "attribute": (lambda k: getattr(k, "numerator", 0) == 65, "its attribute"),
    "isinstance": (lambda k: isinstance(k, numbers.Number) and k == 65, "its type"),
    "type": (lambda k: issubclass(type(k), Fraction) and k == 5000, "goes one way"),
    "isscalar": (lambda k: np.isscalar(k) and k == 65, "goes one way"),
    "caught int": (caught(lambda k: int(k) == 65), "as an index"),
    "caught Fraction": (caught(lambda k: Fraction(k) == 65), "goes one way"),
    "list": (lambda k: k in [65], "step 65 differs"),
    "copy": (lambda k: copy.deepcopy(k) == 65, "step 65 differs"),
    "global counter": (lambda k: next(COUNTER) > 500, "COUNTER changes"),
    "global list": (lambda k: SEEN.append(0) or len(SEEN) > 500, "SEEN changes"),
    "class attribute": (tallied, "Tally changes"),
    "default": (counted_in_a_default, "calls changes"),
    "closure": (counting(), "calls changes"),
}


def descent(is_late):
    return pk.algorithm("smooth-convex")(
        lambda f, k, x: x - (50 if is_late(k) else 1) * f.gradient(x)
    )


@pytest.mark.parametrize("use", USES)
def test_a_step_that_does_more_than_arithmetic_is_refused(use):
    is_late, cause = USES[use]
    with pytest.raises(pk.InputError, match=cause):
        pk.rate(descent(is_late), "1/(4*n+2)")


def test_so_are_such_steps_and_measures():
    is_late, _ = USES["caught Fraction"]
    with pytest.raises(pk.InputError, match=r"test_symbolic_k.py:\d+: this goes one way"):
        pk.rate("gradient-descent", "1/(4*n+2)", steps=lambda k: 50 if is_late(k) else 1)
    method = descent(lambda k: False)
    method.measure(lambda x, star, k: (50 if is_late(k) else 1) * pk.norm2(x - star))
    with pytest.raises(pk.InputError, match="goes one way"):
        pk.rate(method, "1")


def test_arithmetic_early_branches_and_a_cache_of_parameters_are_read():
    cache, tracer = {}, sys.gettrace()

    @pk.algorithm("smooth-convex")
    def careful(f, k, x, *, h):
        size = cache.setdefault("h", h) * np.float64(0.5) * min(k, 3) * k / (k + 1)
        return x - size * f.gradient(x)

    assert len(scheme(careful, h="1/3").recurrence.first_steps) == 2
    assert sys.gettrace() is tracer


def test_a_step_may_keep_a_log_that_it_never_reads():
    log, calls, total = [], [0], 0

    @pk.algorithm("smooth-convex")
    def logged(f, k, x):
        nonlocal total
        log.append(k)
        calls[0] += 1
        total += 1
        return x - f.gradient(x)

    assert pk.rate(logged, "1/(4*n+2)").verdict == "proved"
    assert len(log) == calls[0] == total > 0

"""What runs on a worker. Requests and answers are plain data, so they travel anywhere.

A method comes as the statement that its certificate will hold. A worker therefore runs no code of
the user's, and needs neither their notebook nor the modules that it imports.
"""

from __future__ import annotations

import json
import time
from fractions import Fraction

from pepkit import processes
from pepkit.certificate.document import Certificate, encode
from pepkit.certificate.fields import parse_document
from pepkit.certificate.statement import StatedProblem, decode
from pepkit.certify.result import Result
from pepkit.certify.verification import verify
from pepkit.errors import PepkitError
from pepkit.rationals import bound_text
from pepkit.sweep.rows import Message


def summary(certificate: Certificate, tol: Fraction) -> Message:
    result = Result(certificate, None, tol, None, "", None, (), certificate, None)
    return {
        "lower": bound_text(result.lower, "down"),
        "upper": bound_text(result.upper, "up"),
        "converged": result.converged,
    }


def _verified(request: Message, max_memory: int) -> Result:
    """The claim is passed on only if it lies between the bounds: a row needs no short proof."""
    method, program = decode(parse_document(request["statement"].encode()), request["version"])
    options = {"tol": request["tol"], "solver": request["solver"], "max_memory": max_memory}
    result = verify(subject := method or StatedProblem(program), **options)
    if request["claim"] is None or result.lower is None or result.upper is None:
        return result
    claim = Fraction(*(int(part, 16) for part in request["claim"]))
    return (
        verify(subject, claim=claim, **options) if result.lower <= claim < result.upper else result
    )


def _bounds(request: Message, max_memory: int) -> Message:
    result = _verified(request, max_memory)
    notes = [] if result.converged else list(result.notes)
    answer = summary(result._tightest, result.tol)
    answer |= {"notes": notes, "cramped": any("memory" in note for note in notes)}
    if request["certificate"] and (result.lower, result.upper) != (None, None):
        answer["certificate"] = encode(result._tightest)
    return answer


def solve(request: Message, max_memory: int) -> Message:
    """One case. The answer has an "error", or the results and perhaps the certificate."""
    start = time.perf_counter()
    try:
        if "recurrence" in request:
            from pepkit.sweep.theorems import settled  # slow to load

            answer = settled(request)
        else:
            answer = _bounds(request, max_memory)
    except PepkitError as error:
        answer = {"error": str(error)}
    except MemoryError:
        answer = {"error": "out of memory", "cramped": True}
    except Exception as error:  # whatever goes wrong in one case must not cost the others
        answer = {"error": f"{type(error).__name__}: {error}"}
    return answer | {"seconds": time.perf_counter() - start}


def serve() -> None:
    """A local worker: JSON in, JSON out."""
    processes.serve(
        lambda text: json.dumps(solve(*json.loads(text)), default=bytes.decode).encode()
    )

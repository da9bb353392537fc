"""What `--json` says of a result."""

from typing import Any

from pepkit.certificate.summary import certificate_json
from pepkit.certify.result import Result
from pepkit.rationals import bound_text


def result_json(result: Result) -> dict[str, Any]:
    return certificate_json(result._tightest) | {
        "verdict": result.verdict,
        "converged": result.converged,
        "minimax": bound_text(result.minimax, "down"),
        "solver": result.solver,
        "report": str(result),
    }

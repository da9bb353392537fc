"""What `--json` says of a certificate."""

from typing import Any

from pepkit.certificate.document import Certificate
from pepkit.model.floats import margin
from pepkit.rationals import bound_text, exact_text


def certificate_json(certificate: Certificate) -> dict[str, Any]:
    lower, upper = bound_text(certificate.lower, "down"), bound_text(certificate.upper, "up")
    fields: dict[str, Any] = {
        "lower": lower,
        "upper": upper,
        "exact": upper is not None and lower == upper,
        "relaxed": certificate.relaxed,
        "rounded": bool(certificate._program.rounded),
    }
    if lowered := margin(certificate._program.rounded):
        fields["margin"] = exact_text(lowered)
    if (method := certificate.method) is not None:
        fields |= {
            "method": method.name,
            "n": method.n,
            "parameters": {name: exact_text(value) for name, value in method.parameters.items()},
            "measure": method.measure,
            "initial": method.initial,
            "iterate": method.iterate,
            "rounded": method.is_rounded or fields["rounded"],
        }
    return fields

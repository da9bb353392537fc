"""`pepkit check`. It imports no solver."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pepkit.certificate.document import Certificate, check
from pepkit.certificate.summary import certificate_json
from pepkit.cli import BAD_INPUT, REJECTED, SUCCESS, complain, options
from pepkit.errors import InputError, InvalidCertificate
from pepkit.theorem.printers.text import theorem_text

#: The other files of a folder that `pepkit certificates` keeps.
_COMPANIONS = ("manifest.json", "symbolic.json")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="FILE_OR_FOLDER")
    parser.add_argument(
        "--full", action="store_true", help="print every assumption, step and digit of a statement"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.epilog = "example: pepkit check --full proof.json"


def _files(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
        return
    found = [
        file
        for file in sorted(path.rglob("*"))
        if file.suffix.lower() == ".json"
        and file.name not in _COMPANIONS
        and not file.is_dir()
        and not any(part.startswith(".") for part in file.relative_to(path).parts)
    ]
    if not found:
        raise InputError(f"the folder {path} has no certificate files (*.json)")
    yield from found


def _described(certificate: Any, full: bool) -> dict[str, Any]:
    if not isinstance(certificate, Certificate):  # a theorem for all n, or a counterexample
        return {**certificate.to_json(), "theorem": str(certificate)}
    theorem = theorem_text(certificate._statement, full=full)
    return certificate_json(certificate) | {"theorem": theorem}


def run(args: argparse.Namespace) -> int:
    files = [file for path in args.paths for file in _files(Path(path))]
    reports: list[dict[str, Any]] = []
    status = SUCCESS
    for file in files:
        try:
            certificate = check(file)
        except (InputError, InvalidCertificate) as error:
            invalid = isinstance(error, InvalidCertificate)
            status = REJECTED if invalid or status == REJECTED else BAD_INPUT
            reports.append({"file": str(file), "valid": False, "reason": str(error)})
            complain(f"{'rejected' if invalid else 'error'}: {error}")
            continue
        fields = _described(certificate, args.full)
        reports.append({"file": str(file), "valid": True} | fields)
        if not args.json:
            gap = "\n" * (len(files) > 1)
            print(f"{file}: verified in exact arithmetic.\n{fields['theorem']}{gap}")
    if args.json:
        options.print_json({"valid": status == SUCCESS, "certificates": reports})
    elif len(files) > 1:
        print(
            f"{sum(report['valid'] for report in reports)} of {len(files)} certificates verified."
        )
    return status

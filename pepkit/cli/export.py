"""`pepkit export`: a certificate as a proof for a paper, or for Coq."""

import argparse
import os
import sys
from pathlib import Path

from pepkit.certificate.document import check
from pepkit.cli import SUCCESS, complain
from pepkit.errors import InputError
from pepkit.export import to_coq, to_latex, to_markdown
from pepkit.files import require_writable, write_atomically

_SUFFIXES = {
    ".tex": "latex",
    ".latex": "latex",
    ".md": "markdown",
    ".markdown": "markdown",
    ".v": "coq",
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("certificate", metavar="CERT", help="a certificate file; it is checked")
    parser.add_argument(
        "--format",
        choices=["latex", "markdown", "coq"],
        help="default: by the suffix of --out, and markdown on standard output",
    )
    parser.add_argument("--out", metavar="FILE", help="default: standard output")
    parser.add_argument(
        "--claim", metavar="FORMULA", help="state this weaker bound, whose proof is shorter"
    )
    parser.add_argument(
        "--fragment", action="store_true", help=r"LaTeX to \input, not a whole document"
    )
    parser.add_argument("--label", metavar="NAME", help="the labels are thm:NAME and eq:NAME")
    parser.add_argument(
        "--full", action="store_true", help="print every square and every digit, however long"
    )
    parser.epilog = "example: pepkit export proof.json --claim 0.326 --fragment --out proof.tex"


def run(args: argparse.Namespace) -> int:
    chosen = args.format
    if args.out is not None:
        require_writable(args.out)
        paths = args.out, args.certificate
        if all(map(os.path.exists, paths)) and os.path.samefile(*paths):
            raise InputError(f"--out {args.out} would overwrite the certificate")
        if not (chosen := chosen or _SUFFIXES.get(Path(args.out).suffix.lower())):
            raise InputError(f"{args.out} ends in neither .tex nor .md nor .v; give --format")
    if chosen != "latex" and (args.fragment or args.label is not None):
        if chosen is not None:
            raise InputError(f"--fragment and --label are for LaTeX, not {chosen.title()}")
        chosen = "latex"
    certificate = check(args.certificate)
    options = {"full": args.full, "claim": args.claim, "file": args.certificate}
    if chosen == "latex":
        text = to_latex(certificate, fragment=args.fragment, label=args.label, **options)
    elif chosen == "coq":
        text = to_coq(certificate, claim=args.claim)
    else:
        text = to_markdown(certificate, **options)
    if args.out is None:
        sys.stdout.buffer.write(text.encode())  # UTF-8, as in a file, whatever the locale
    else:
        write_atomically(args.out, text)
        if chosen == "coq" and not Path(args.out).stem.replace("'", "_").isidentifier():
            advice = "coqc takes only a name of letters, digits and _ that begins with a letter"
            complain(f"rename {args.out}: {advice}")
    return SUCCESS

"""The `pepkit` command: arguments in, text out, no mathematics.

Each command is a module with `configure(parser)` and `run(args) -> exit status`. Only the module of
the command that was asked for is imported, so that `pepkit check` starts at once.
"""

import argparse
import importlib
import io
import os
import re
import sys
import traceback
from collections.abc import Sequence
from typing import Any, NoReturn

from pepkit.errors import InputError, InvalidCertificate, PepkitError

SUCCESS, REJECTED, BAD_INPUT, UNDECIDED, INTERRUPTED = 0, 1, 2, 3, 130
CRASHED = 70  # Python's own status for an uncaught exception is 1, which here means refuted

COMMANDS = {
    "verify": "prove two-sided bounds on a method's worst-case rate",
    "pepit": "run a PEPit script unchanged, and prove each of its results",
    "rate": "prove a bound on a method's rate for every n, or refute a claim",
    "check": "check certificate files in exact arithmetic, with no solver",
    "methods": "list the methods that verify knows",
    "export": "write a certificate as a readable proof in LaTeX or Markdown",
    "standalone": "write a certificate out in full, and the one-file checker that reads it",
    "prove": "prove Park and Ryu's theorems symbolically, for all n and gamma",
    "certificates": "rebuild or check a folder of certificates from its manifest",
    "optimize": "search for the steps with the best worst-case rate",
    "sweep": "verify a grid of n and parameters, on many cores or machines",
    "experiment": "run one of Park and Ryu's four experiments",
}


class _Formatter(argparse.HelpFormatter):
    def _fill_text(self, text: str, width: int, indent: str) -> str:
        """An example stays on one line, so that it can be pasted."""
        return text if text.startswith("example") else super()._fill_text(text, width, indent)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(formatter_class=_Formatter, **options)
        self._negative_number_matcher = re.compile(r"-[\d.(]")  # so that --steps -1/2 is a value

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _dispatch(arguments: Sequence[str]) -> int:
    from pepkit import __version__

    parser = _Parser(prog="pepkit", description="Proved worst-case rates of iterative methods.")
    parser.epilog = "example: pepkit verify gradient-descent -n 4"
    parser.add_argument("--version", action="version", version=f"pepkit {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name in arguments[:1]:
            module = importlib.import_module(f"pepkit.cli.{name}")
            module.configure(command)
            command.set_defaults(run=module.run)
    # What follows "--" is for the user's script, and argparse would read it as options.
    cut = (
        arguments.index("--") if "pepit" in arguments[:1] and "--" in arguments else len(arguments)
    )
    parser.set_defaults(passed_on=list(arguments[cut + 1 :]))
    args, unknown = parser.parse_known_args(arguments[:cut])
    if unknown:
        hint = "; a parameter of your own goes in --set NAME=VALUE" * hasattr(args, "set")
        command = commands.choices.get(args.command, parser)
        command.error(f"unknown arguments: {' '.join(unknown)}{hint}")
    if args.command is None:
        parser.print_help()
        return BAD_INPUT
    return int(args.run(args))


def complain(message: object) -> None:
    """One line on standard error, whatever a user's text in it holds."""
    text = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(message))
    print(f"pepkit: {text}", file=sys.stderr)


def _accept_any_character() -> None:
    """Windows gives redirected output a code page with no Greek letters. Write UTF-8 there."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="backslashreplace")


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        _accept_any_character()
        status = _dispatch(sys.argv[1:] if arguments is None else arguments)
        sys.stdout.flush()
        return status
    except PepkitError as error:
        complain(f"error: {error}")
        return REJECTED if isinstance(error, InvalidCertificate) else BAD_INPUT
    except MemoryError:
        complain("error: out of memory")
        return BAD_INPUT
    except KeyboardInterrupt:
        complain("interrupted")
        return INTERRUPTED
    except BrokenPipeError:  # the reader left, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + 13
    except Exception:
        traceback.print_exc()
        complain("this is a fault in pepkit, and no verdict")
        return CRASHED

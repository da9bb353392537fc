"""`pepkit methods`: what `pepkit verify` knows by name."""

import argparse
import json
from typing import Any

from pepkit.cli import SUCCESS
from pepkit.methods.catalogue import CATALOGUE, SETTINGS, definition_of
from pepkit.methods.definition import Definition
from pepkit.rationals import exact_text


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="describe this method in full")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.epilog = "example: pepkit methods triple-momentum"


def _texts(definition: Definition) -> dict[str, Any]:
    setting, notation = definition.setting, definition.notation
    assert setting is not None and notation is not None
    measures = {name: setting.error_text(name, notation, "n") for name in setting.measures}
    initials = {name: setting.error_text(name, notation, "0") for name in setting.initials}
    return {
        "setting": setting.hypothesis(notation),
        "measure": measures[str(definition.default_measure)],
        "initial": initials[str(definition.default_initial)],
        "measures": measures,
        "initials": initials,
    }


def _record(definition: Definition) -> dict[str, Any]:
    return {
        "name": definition.name,
        "family": definition.family,
        "source": definition.source,
        "recursion": definition.recursion,
        **_texts(definition),
        "steps": definition.steps,
        "parameters": {
            name: None if default is None else exact_text(default)
            for name, default in definition.parameters.items()
        },
        "default_steps": definition.default_steps,
        "least_n": definition.least_n,
        "default_n": definition.default_n,
        "rounded": definition.rounds,
    }


def _options(definition: Definition) -> dict[str, str | None]:
    """Each option with its default, or None if it must be given."""
    record = _record(definition)
    options = {f"--{name}": default for name, default in record["parameters"].items()}
    return options | ({} if definition.steps == "none" else {"--steps": record["default_steps"]})


def _listing() -> str:
    width = max(map(len, CATALOGUE))
    measures = {name: _record(definition)["measure"] for name, definition in CATALOGUE.items()}
    measure_width = max(map(len, measures.values()))
    lines = []
    for family in dict.fromkeys(definition.family for definition in CATALOGUE.values()):
        lines.append(f"{family.capitalize()} methods")
        for entry in CATALOGUE.values():
            if entry.family == family:
                options = " ".join(
                    flag if default is None else f"[{flag}]"
                    for flag, default in _options(entry).items()
                )
                measure = measures[entry.name]
                lines.append(f"  {entry.name:{width}}  {measure:{measure_width}}  {options}")
        lines.append("")
    lines += [
        "`pepkit methods NAME` gives the recursion, class, defaults and other measures.",
        "Your own method is FILE.py:NAME. The settings of @pepkit.algorithm are",
        f"{', '.join(SETTINGS)};",
        "it also takes any classes.",
    ]
    return "\n".join(lines)


def _description(definition: Definition) -> str:
    record = _record(definition)
    measure, initial = record["measure"], record["initial"]
    bound = f"tau * {initial if initial.count('|') == 2 else f'({initial})'}"
    if definition.setting and not definition.setting.homogeneous:
        bound = f"tau, if {initial} <= 1"
    n = f"at least {definition.least_n}"
    if definition.default_n is not None:
        n += f", default {definition.default_n}"
    options = {"-n": n} | {
        flag: "required" if default is None else f"default {default}"
        for flag, default in _options(definition).items()
    }
    for key in ("measure", "initial"):
        if len(choices := record[f"{key}s"]) > 1:
            default = definition.default_choices[key]
            options[f"--{key}"] = f"{', '.join(choices)}; default {default}"
    return "\n".join(
        [
            f"{definition.name}: {definition.source}",
            f"Suppose that {record['setting']}. For k = 1, ..., n let",
            *(f"    {line}" for line in record["recursion"].split("; ")),
            "The rate is the smallest tau with",
            f"    {measure} <= {bound}",
            "Options",
            *(f"    {flag:14}{text}" for flag, text in options.items()),
        ]
    )


def run(args: argparse.Namespace) -> int:
    if args.name is not None:
        definition = definition_of(args.name)
        print(json.dumps(_record(definition)) if args.json else _description(definition))
    elif args.json:
        print(json.dumps({"methods": [_record(entry) for entry in CATALOGUE.values()]}))
    else:
        print(_listing())
    return SUCCESS

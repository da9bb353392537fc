"""The manifest: which statements a folder certifies, and in which files."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.resources import files

from pepkit.certificate.fields import Field, parse_document
from pepkit.collection.entry import MAX_CERTIFICATES, Entry
from pepkit.collection.items import AtOneN, Item
from pepkit.errors import InputError, LimitError, excerpt
from pepkit.methods.definition import Definition

FORMAT = "pepkit-manifest"
VERSION = 2
_KEYS_OF_VERSION_2 = "for_all", "iterate"  # of an entry
MANIFEST, RECORD = "manifest.json", "symbolic.json"

MAX_BYTES = 2**20
MAX_STEPS = 200_000  # of all certificates together; each entry of a matrix counts

_KEPT_PART = re.compile(r"[^./\\:][^/\\:]*")


@dataclass(frozen=True)
class Manifest:
    #: By path, relative to the folder.
    items: Mapping[str, Item]
    #: Paths of the user's own certificates.
    keep: tuple[str, ...]
    symbolic: bool


def default_manifest() -> bytes:
    return files("pepkit.collection").joinpath(MANIFEST).read_bytes()


def parse_manifest(content: bytes, methods: Mapping[str, Definition] | None = None) -> Manifest:
    """`methods` are the user's own, by name. Nothing in the manifest is ever run."""
    document = parse_document(content)
    if "format" not in document or document["format"].value != FORMAT:
        raise InputError(f'this is not a manifest: it has no "format": "{FORMAT}"')
    if not 1 <= (version := document["version"].count(10**9)) <= VERSION:
        advice = "; it needs a newer pepkit" if version > VERSION else ""
        raise InputError(f"the manifest has version {version}, not 1 or {VERSION}{advice}")
    document.only("format", "version", "symbolic", "entries", "keep")
    entries: list[Entry] = []
    count = steps = 0
    for field in document["entries"].items(MAX_CERTIFICATES):
        for key in _KEYS_OF_VERSION_2:
            if version < 2 and key in field:
                field[key].fail('needs "version": 2')
        entries.append(entry := Entry(field, methods or {}))
        count, steps = count + entry.count, steps + entry.step_count
        if count > MAX_CERTIFICATES:
            raise LimitError(f"{field.path} passes the limit of {MAX_CERTIFICATES} certificates")
        if steps > MAX_STEPS:
            raise LimitError(f"{field.path} passes the limit of {MAX_STEPS} steps in all")
    items: dict[str, Item] = {}
    for entry in entries:
        for path, item in entry.items():
            known = items.setdefault(path, item)
            if (
                isinstance(known, AtOneN)
                and isinstance(item, AtOneN)
                and known.method == item.method
            ):
                items[path] = replace(item, tol=min(known.tol, item.tol))
            elif known != item:
                entry.field.fail(f'also writes {path}; give it another "name"')
    if unused := sorted((methods or {}).keys() - {entry.own_name for entry in entries}):
        raise InputError(f"no entry has the method {unused[0]}, which was given")
    kept = document["keep"].items(MAX_CERTIFICATES) if "keep" in document else []
    keep = tuple(dict.fromkeys(_kept_path(field, items) for field in kept))
    return Manifest(items, keep, "symbolic" in document and document["symbolic"].flag())


def _kept_path(field: Field, items: Mapping[str, Item]) -> str:
    path = field.text()
    parts = path.split("/")
    if not (path.isprintable() and all(map(_KEPT_PART.fullmatch, parts))):
        field.fail(f"must be a path inside the folder, such as own/a.json, not {excerpt(path)}")
    if path in items or parts[-1] in (MANIFEST, RECORD):
        field.fail(f"names {path}, which is not a certificate of your own")
    return path

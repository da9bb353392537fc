"""Compare a folder with its manifest, and mend the differences."""

import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pepkit.certificate import document
from pepkit.certificate import rate as rate_document
from pepkit.certificate.fields import parse_document
from pepkit.clock import Progress
from pepkit.collection import manifest as manifests
from pepkit.collection.commit import commit
from pepkit.collection.entry import file_name
from pepkit.collection.items import Checked, Item, OfAbsentMethod
from pepkit.collection.manifest import MANIFEST, RECORD, Manifest
from pepkit.errors import InputError, InvalidCertificate, LimitError, PepkitError
from pepkit.files import PathLike, read_bytes
from pepkit.inputs.entries import located
from pepkit.inputs.methods import MethodLike, definition_of
from pepkit.limits import MAX_CERTIFICATE_BYTES
from pepkit.methods.definition import Definition
from pepkit.rationals import rational

Remedy = Literal["write", "remove", "none"]

_FORMATS = document.FORMAT, rate_document.FORMAT


@dataclass(frozen=True)
class Finding:
    """A file that is not as the manifest says, and what `regenerate` does about it."""

    path: str
    state: Literal["missing", "invalid", "stale"]
    reason: str
    remedy: Remedy = "write"


def audit(
    folder: PathLike = "certificates",
    *,
    methods: Iterable[MethodLike] = (),
    progress: Progress | None = None,
) -> list[Finding]:
    """What is missing, invalid or stale. It changes nothing.

    `methods` are your own that the manifest lists. The files of one that is not given are checked
    as proofs, but nothing can tell whether the method has changed since.
    """
    survey = _Survey(folder, methods, progress)
    return [survey.no_manifest] if survey.is_new else list(survey.findings())


def absent_methods(folder: PathLike, names: Iterable[str]) -> list[str]:
    """The manifest's references to users' methods, other than those with these names."""
    items = _Survey(folder, (), None).manifest.items.values()
    references = {item.reference for item in items if isinstance(item, OfAbsentMethod)}
    return sorted(each for each in references if each.rpartition(":")[2] not in names)


def regenerate(
    folder: PathLike = "certificates",
    *,
    methods: Iterable[MethodLike] = (),
    progress: Progress | None = None,
) -> list[Finding]:
    """Mend all that `audit` finds and can be mended, or change nothing. Returns the findings."""
    survey = _Survey(folder, methods, progress)
    findings = list(survey.findings())
    if survey.is_new:
        findings.append(survey.no_manifest)
    to_mend = [finding for finding in findings if finding.remedy != "none"]
    for finding in to_mend:
        survey.require_ours(finding.path)
    changes = {f.path: survey.fresh(f.path) if f.remedy == "write" else None for f in to_mend}
    if changes:
        commit(survey.root, changes)
    return findings


@contextmanager
def _about(path: str) -> Iterator[None]:
    try:
        yield
    except PepkitError as error:
        error.args = (f"{path}: {error}",)
        raise


def _by_name(methods: Iterable[MethodLike]) -> dict[str, Definition]:
    """`FILE.py:NAME` goes by that name, and an algorithm or a function by its own."""
    named: dict[str, Definition] = {}
    for given in [methods] if isinstance(methods, str) or callable(methods) else methods:
        definition = definition_of(given)
        name = given.rpartition(":")[2] if isinstance(given, str) else definition.name
        if named.setdefault(name, definition) is not definition:
            raise InputError(f"two of the given methods are named {name}")
    return named


class _Survey:
    no_manifest = Finding(MANIFEST, "missing", "the folder has no manifest")

    def __init__(
        self, folder: PathLike, methods: Iterable[MethodLike], progress: Progress | None
    ) -> None:
        if not os.fspath(folder):
            raise InputError("the folder's name is empty")
        self.shown, self.root = Path(folder), Path(os.path.realpath(folder))
        self.progress = progress or (lambda _: None)
        if os.path.exists(self.root) and not os.path.isdir(self.root):
            raise InputError(f"{folder} is not a folder")
        if os.path.exists(self.root) and not os.access(self.root, os.R_OK | os.X_OK):
            raise InputError(f"cannot read {folder}: permission denied")
        source = self.shown / MANIFEST
        self.is_new = not os.path.lexists(source)
        content = (
            manifests.default_manifest() if self.is_new else read_bytes(source, manifests.MAX_BYTES)
        )
        own = _by_name(methods)
        with located(str(source)):
            self.manifest: Manifest = manifests.parse_manifest(content, own)
        self._fresh = {MANIFEST: content}

    def findings(self) -> Iterator[Finding]:
        manifest = self.manifest
        for count, (path, item) in enumerate(manifest.items.items(), 1):
            self.progress(f"checking {path}, {count} of {len(manifest.items)}")
            yield from self._about_certificate(path, item)
        for path in manifest.keep:
            if isinstance(found := self._checked(path, "none"), Finding):
                yield found
        if manifest.symbolic:
            if not os.path.exists(self.root / RECORD):
                yield Finding(RECORD, "missing", "there is no such file")
            elif self._json(RECORD) != json.loads(self.fresh(RECORD)):
                yield Finding(RECORD, "stale", "it is not the record of today's proofs")
        elif "identities" in self._json(RECORD):
            yield Finding(RECORD, "stale", "the manifest asks for no symbolic record", "remove")
        yield from self._unlisted()

    def _checked(self, path: str, remedy: Remedy) -> Checked | Finding:
        if not os.path.exists(self.root / path):
            return Finding(path, "missing", "there is no such file", remedy)
        try:
            return document.check_any(parse_document(self._read(path)))
        except (InputError, InvalidCertificate) as error:
            return Finding(path, "invalid", str(error), remedy)

    def _about_certificate(self, path: str, item: Item) -> Iterator[Finding]:
        found = self._checked(path, "write")
        if isinstance(found, Finding):
            yield found
            return
        with _about(path):
            flaw = item.flaw(found)
            canonical = None if flaw else item.canonical(found, self._stages(f"checking {path}"))
        # Git on Windows checks text files out with CRLF.
        if canonical not in (None, self._read(path).replace(b"\r\n", b"\n")):
            self._fresh[path], flaw = canonical, "it is exact, but not byte for byte today's file"
        if flaw:
            yield Finding(path, "stale", flaw)

    def _stages(self, task: str) -> Progress:
        return lambda stage: self.progress(f"{task}: {stage}")

    def _unlisted(self) -> Iterator[Finding]:
        """Other certificates. Only one that bears the name we would give it is ours to remove."""
        listed = {*self.manifest.items, *self.manifest.keep, MANIFEST, RECORD}
        for place, folders, names in os.walk(self.root):
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            for name in sorted(names):
                path = Path(place, name).relative_to(self.root).as_posix()
                if path in listed or name.startswith(".") or not name.lower().endswith(".json"):
                    continue
                if (content := self._json(path)).get("format") not in _FORMATS:
                    continue
                is_placed = path.count("/") == 1 and not os.path.islink(self.root / path)
                if is_placed and not self.is_new and name == _own_name(content):
                    yield Finding(path, "stale", "it is no longer in the manifest", "remove")
                else:
                    advice = 'it is not in the manifest; list it under "keep", or move it'
                    yield Finding(path, "stale", advice, "none")

    def _read(self, path: str) -> bytes:
        if not os.path.isfile(self.root / path):  # reading a pipe would never end
            raise InputError("it is not a file")
        return read_bytes(self.root / path, MAX_CERTIFICATE_BYTES)

    def _json(self, path: str) -> dict[str, Any]:
        """The file's JSON object; an empty one if it holds anything else."""
        try:
            value = parse_document(self._read(path)).value
        except InputError:
            return {}
        return value if isinstance(value, dict) else {}

    def require_ours(self, path: str) -> None:
        """Refuse, before the long work, to write outside the folder or over someone's file."""
        target, shown = self.root / path, self.shown / path
        if os.path.islink(target) or os.path.islink(target.parent):
            raise InputError(f"cannot write {shown}: it leads through a symbolic link")
        if os.path.exists(target.parent) and not os.path.isdir(target.parent):
            raise InputError(f"cannot write {shown}: {shown.parent} is not a folder")
        if os.path.exists(target) and not os.path.isfile(target):
            raise InputError(f"cannot write {shown}: it is not a file")
        if self.is_new and os.path.exists(target):
            raise InputError(
                f"{shown} is in the way, and no manifest says that it may be replaced; move it"
            )
        nearest = next(place for place in (target, *target.parents) if os.path.exists(place))
        if not os.access(nearest, os.W_OK):
            raise InputError(f"cannot write {shown}: permission denied")

    def fresh(self, path: str) -> bytes:
        if path not in self._fresh:
            self.progress(f"proving {path}")
            self._fresh[path] = _record() if path == RECORD else self._certificate(path)
        return self._fresh[path]

    def _certificate(self, path: str) -> bytes:
        with _about(path):
            content = self.manifest.items[path].proved(self._stages(f"proving {path}"))
        if len(content) > MAX_CERTIFICATE_BYTES:
            raise LimitError(f"{path} is past the limit of {MAX_CERTIFICATE_BYTES} bytes")
        return content


def _own_name(content: dict[str, Any]) -> str | None:
    try:
        stated = content["statement"]
        parameters = {name: rational(value) for name, value in stated["parameters"].items()}
        return file_name(stated["n"], parameters)
    except (InputError, LookupError, TypeError, AttributeError):
        return None


def _record() -> bytes:
    from pepkit.symbolic import prove_paper

    record = prove_paper()
    if failed := [entry["name"] for entry in record["identities"] if not entry["holds"]]:
        raise InvalidCertificate(f"the symbolic proof of {failed[0]} fails; see pepkit prove")
    return (json.dumps(record, indent=2) + "\n").encode()

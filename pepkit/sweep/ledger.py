"""From cases to requests for the workers, and from their answers to rows and certificate files."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Generic

from pepkit.errors import PepkitError
from pepkit.files import write_atomically
from pepkit.limits import MAX_CERTIFICATE_BYTES
from pepkit.rationals import exact_text
from pepkit.sweep.grid import Grid, R
from pepkit.sweep.rows import Message, digest
from pepkit.sweep.table import Table


@dataclass(frozen=True)
class Ledger(Generic[R]):
    grid: Grid[R]
    table: Table[R]
    folder: Path | None
    remote: bool

    def file_name(self, case: R) -> str:
        """Readable, and with a digest so that no other sweep's certificate has the same."""
        values = "".join(f"-{name}{exact_text(x)}" for name, x in case.parameters.items())
        sweep = *self.grid.tags, *self.table.own_choices.values()
        unique = digest(values, self.grid.digest(case), *sweep)
        readable = re.sub(r"[^\w.-]", "_", values, flags=re.ASCII)[:60]
        steps = "" if case.n is None else f"-n{case.n:04}"
        return f"{self.grid.definition.name}{readable}{steps}-{unique[:9]}.json"

    def is_done(self, case: R) -> bool:
        row = self.table.rows.get(case.key)
        if row is None or not row.is_final:
            return False
        if self.folder is None or not row.has_proof:
            return True
        return row.certificate is not None and (self.folder / self.file_name(case)).is_file()

    def request(self, case: R) -> Message:
        """Runs a user's code for this case, and so may raise `InputError`."""
        return self.grid.request(case) | {"certificate": self.remote or self.folder is not None}

    def _checked(self, case: R, answer: Message) -> Message:
        """Another machine's word counts for nothing: the results are those of its certificate."""
        if "error" in answer:
            return {"error": answer["error"]}
        try:
            return answer | self.grid.checked(case, answer.get("certificate"))
        except PepkitError as error:
            return {"error": f"the worker's certificate was rejected: {error}"}

    def record(self, case: R, answer: Message) -> None:
        seconds = answer.get("seconds", 0.0)
        answer = self._checked(case, answer) if self.remote else answer
        row = replace(self.grid.row(case, answer), seconds=seconds)
        if (old := self.table.rows.get(row.key)) and row.quality < old.quality:
            return
        if self.folder is not None and (content := answer.get("certificate")):
            if len(content) > MAX_CERTIFICATE_BYTES:
                row = replace(row, note=f"{row.note} The certificate is too large to save.".strip())
            else:
                row = replace(row, certificate=self.file_name(case))
                write_atomically(self.folder / self.file_name(case), content)
        self.table.put(row)  # last: a row never names a file that is not there yet

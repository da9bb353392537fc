"""A certificate as one Coq file, whose theorem holds even if all of pepkit is wrong.

`statement` prints the theorem. `all_n` and `one_n` prove it, by calls of the checker in
library/Checker.v, which is itself proved in that file. docs/coq.md describes the result.
"""

from __future__ import annotations

import re

from pepkit.certificate.document import Certificate
from pepkit.certificate.rate import RateCertificate
from pepkit.coq import all_n, library, one_n
from pepkit.coq.formulas import refusal
from pepkit.coq.statement import Statement
from pepkit.coq.workspace import Document, indented
from pepkit.errors import LimitError
from pepkit.kernel.domain import Domain
from pepkit.theorem.from_recurrence import from_theorem

MOST_VECTORS = 64
MOST_BYTES = 2**20

_FILE = """\
(* Written by pepkit{title}. Check it with coqc.
   Read as far as "End Statement": Coq checks all that follows, and prints what it assumes. *)
{space}

{definitions}

Section Statement.
Local Notation "x [ k ]" := (x k%nat) (at level 1, left associativity, only parsing).

Definition statement : Prop :=
{statement}
End Statement.

(* ---- Nothing below needs to be read. First the lemmas that pepkit's exports share. ---- *)

{checker}

{lemmas}

(* ---- The numbers of this proof. ---- *)

{arguments}

Theorem rate : statement.
Proof.
{proof}
Qed.

Print Assumptions rate.
"""


def to_coq(certificate: object) -> str:
    """The theorem and its proof. Raises `InputError`, with the cause, if it is not covered."""
    if isinstance(certificate, RateCertificate):
        theorem = certificate._theorem
        document = Document(Statement(from_theorem(theorem), theorem.recurrence.domain))
        return _file(document, all_n.proof_of(document, theorem, certificate._proof))
    if not isinstance(certificate, Certificate):
        raise refusal("it proves that a method diverges, and only bounds are exported")
    program, proof = certificate._program, certificate._upper
    if proof is None:
        raise refusal("it proves only a lower bound, and only upper bounds are exported")
    if program.dimension > MOST_VECTORS:
        raise LimitError(
            f"the certificate has {program.dimension} free vectors, which is past the limit of "
            f"{MOST_VECTORS} for a Coq export; use fewer steps, or export a theorem for all n"
        )
    document = Document(Statement(certificate._statement, Domain()))
    return _file(document, one_n.proof_of(document, program, proof, certificate.method))


def _file(document: Document, tactics: list[str]) -> str:
    statement, arguments = document.statement, "\n\n".join(document.arguments)
    introduced = " ".join(["E", *statement.variables, *statement.hypotheses.texts])
    proof = "\n".join(indented([f"intros {introduced}.", *tactics]))
    if len(arguments) + len(proof) > MOST_BYTES:
        raise LimitError(f"the proof is past the limit of {MOST_BYTES} bytes for a Coq export")
    lemmas = library.needed_by(proof, "Lemmas")
    read = library.needed_by(statement.text, "Classes")
    used = library.needed_by("\n".join([proof, *lemmas]), "Classes")
    title = re.sub(r"[^A-Za-z0-9 _-]", "?", statement.tree.title)  # so that it ends no comment
    return _FILE.format(
        title=f" for {title}" if title else "",
        space=library.source("Space"),
        definitions="\n".join(read),
        statement=statement.text,
        checker=library.source("Checker"),
        lemmas="\n\n".join([*(own for own in used if own not in read), *lemmas]),
        arguments=arguments,
        proof=proof,
    )

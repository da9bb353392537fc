"""The methods that write a certificate for people.

Exporting runs solvers, so it lies far above the code that checks a certificate. It is imported only
when a user asks for a text, and nothing that comes back is used in a check.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, cast

from pepkit.rationals import Number

if TYPE_CHECKING:
    from pepkit.certificate.document import AnyCertificate


class Exportable:
    def to_latex(
        self,
        *,
        full: bool = False,
        claim: Number | None = None,
        fragment: bool = False,
        label: str | None = None,
    ) -> str:
        """The theorem and a short proof, as a LaTeX document or as a `fragment` of one.

        A proof that takes more than a page becomes a reference to the certificate, unless `full`.
        `claim` is a weaker bound to state, whose proof is shorter. The theorem's label is
        thm:`label`.
        """
        from pepkit.export import to_latex

        return to_latex(
            cast("AnyCertificate", self), full=full, claim=claim, fragment=fragment, label=label
        )

    def to_markdown(self, *, full: bool = False, claim: Number | None = None) -> str:
        """The text of `to_latex`, as Markdown."""
        from pepkit.export import to_markdown

        return to_markdown(cast("AnyCertificate", self), full=full, claim=claim)

    def to_coq(self, *, claim: Number | None = None) -> str:
        """The theorem and its proof, as a Coq file. `claim` is a weaker bound to state."""
        from pepkit.export import to_coq

        return to_coq(cast("AnyCertificate", self), claim=claim)

    def _whole_markdown(self) -> str:
        from pepkit.export import to_markdown

        return to_markdown(cast("AnyCertificate", self), paged=False)

"""The proofs of certificates, for people: what follows the theorem in LaTeX or Markdown.

Nothing here is trusted, and nothing here decides whether a proof holds.
"""

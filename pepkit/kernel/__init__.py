"""All that decides whether a proof holds, and nothing else.

It computes exactly, calls no solver and imports no other part of pepkit but its numbers, limits and
errors. docs/certificates.md gives the order in which to read it.
"""

"""A theorem as one tree of hypotheses and a conclusion, and a printer for each language.

`from_program` and `from_recurrence` read the tree from the data that the kernel checked. `wording`
turns it into lines, once for all languages, and `printers` only set those lines in type.
"""

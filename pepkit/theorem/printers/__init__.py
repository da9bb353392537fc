"""The languages in which a statement is printed: text, LaTeX, Markdown and a notebook's."""

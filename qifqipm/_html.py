"""The compact tables that notebooks show."""

from collections.abc import Iterable
from html import escape


def table(title: str, rows: Iterable[tuple[str, str]]) -> str:
    """Return labelled rows as HTML. All text stays text, for the browser and for MathJax."""
    cell = '<td style="text-align:left">{}</td>'
    body = "".join(f"<tr>{cell.format(escape(a))}{cell.format(escape(b))}</tr>" for a, b in rows)
    head = f'<tr><th colspan="2" style="text-align:left">{escape(title)}</th></tr>'
    return f'<table class="tex2jax_ignore mathjax_ignore">{head}{body}</table>'

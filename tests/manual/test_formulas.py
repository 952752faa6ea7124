"""Every formula of the manual is written so that GitHub typesets it, as the site does.

GitHub reads a page as Markdown first, and then looks for dollar signs in what is left. So a formula
must survive Markdown's escapes and emphasis, and its dollar signs must stand apart from words.
"""

import re

import pytest
from markdown_it import MarkdownIt

from tests.support import PAGES

MARKDOWN = MarkdownIt("commonmark").enable("table")
FORMULA = r"\$[^$]+\$"
#: GitHub finds a formula only after a space or a bracket, and never directly before a letter.
FOUND = r"(?<![^\s(])\$(?!\s)[^$\n]+(?<!\s)\$(?!\w)"
#: Signs of a formula that was written as plain text, or that uses a macro which GitHub forbids.
RAW = r"[‖ᵀᵢⱼ⁻√≤≥]|\b[α-ω]_|\\[a-z]{2}"
FORBIDDEN = r"\\(operatorname|newcommand|def|tag|label)\b"


def faults(text):
    for token in MARKDOWN.parse(text):
        yield from re.findall(FORBIDDEN, token.content)
        if token.type != "inline":
            continue
        source = re.sub(r"(`+).*?\1", "", token.content)
        found, inside = [], 0
        for child in token.children:
            inside += child.nesting * (child.tag in ("a", "em"))
            if child.type == "text" and not inside:
                found += re.findall(FOUND, child.content)
        yield from (formula for formula in re.findall(FORMULA, source) if formula not in found)
        yield from re.findall(RAW, re.sub(FORMULA, "", source))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_formula_is_raw(page):
    assert list(faults(page.read_text("utf-8"))) == []


@pytest.mark.parametrize(
    "text",
    [r"$\|M\|$", r"$\hat{V}_1$ and $a_{i}$", "the $n$th", "[$n$](a.md)", "‖M‖", "σ_min", "$a\nb$"],
)
def test_a_formula_that_github_would_spoil_is_noticed(text):
    assert list(faults(text))

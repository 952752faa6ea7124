"""The manual's site has every public name, leads nowhere dead, and needs no other host."""

import inspect
import re
import subprocess
import sys
from html.parser import HTMLParser
from pkgutil import resolve_name
from urllib.parse import unquote, urlsplit

import pytest

import qifqipm
from qifqipm import newton, quantum
from tests.support import ROOT

pytestmark = pytest.mark.slow

SITE = ROOT / "build" / "manual"
LATER_NAMES = [
    "analysis.paper.as_written",
    "analysis.paper.central_start",
    "analysis.paper.standard_form",
    "analysis.plots.sweep",
    "analysis.starts.Reformulation.recover",
    "quantum.BlockEncoding.from_circuit",
    "write",
]
#: Options and attributes, each with the name whose page describes it.
LATER_WORDS = {
    "solve": ["diagonal", "encoding", "precondition", "method", "qlsa"],
    "QuantumSVC": ["problems_"],
    "resources": ["physical", "physical_qubits", "physical_seconds"],
    "Result": ["print(result)"],
}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.ids, self.links, self.loads, self.text = set(), [], [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        found = dict(attributes)
        self.ids.add(found.get("id"))
        if address := found.get("href") or found.get("src"):
            (self.links if tag == "a" else self.loads).append(address)

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def pages():
    """After `make docs`, this builds only what has changed."""
    command = [sys.executable, "-m", "sphinx", "-qW", "-c", "docs", "-d", "build/doctrees"]
    subprocess.run([*command, ".", SITE], cwd=ROOT, check=True)
    return {path: Page(path) for path in SITE.rglob("*.html")}


def page_of(name):
    return SITE / "docs" / "generated" / f"{name}.html"


def public_names():
    lines = (ROOT / "tests/stored/v1_names.txt").read_text("utf-8").splitlines()
    released = {line for line in lines if re.fullmatch(r"qifqipm(\.[a-z_]+)*\.\w+", line)}
    modules = qifqipm, newton, quantum
    return released | {f"{m.__name__}.{name}" for m in modules for name in m.__all__}


def test_every_public_name_has_a_page_with_an_example(pages):
    names = public_names()
    assert len(names) > 55
    assert [name for name in names if page_of(name) not in pages] == []
    assert [name for name in names if name not in pages[page_of(name)].ids] == []
    assert [name for name in names if ">>>" not in pages[page_of(name)].text] == []


@pytest.mark.parametrize("name", LATER_NAMES)
def test_a_later_name_is_described(pages, name):
    assert any(f"qifqipm.{name}" in page.ids for page in pages.values())


@pytest.mark.parametrize("name", LATER_WORDS)
def test_later_options_and_attributes_are_described(pages, name):
    text = pages[page_of(f"qifqipm.{name}")].text
    assert [word for word in LATER_WORDS[name] if word not in text] == []


def test_the_front_page_leads_to_every_page_and_notebook(pages):
    sources = [ROOT / "CONTRIBUTING.md", *ROOT.glob("docs/*.md"), *ROOT.glob("notebooks/*.ipynb")]
    wanted = {source.relative_to(ROOT).with_suffix(".html").as_posix() for source in sources}
    assert wanted <= set(pages[SITE / "index.html"].links)


def test_links_lead_somewhere_and_nothing_is_loaded_from_another_host(pages):
    for path, page in pages.items():
        assert [address for address in page.loads if urlsplit(address).netloc] == [], path
        for address in map(urlsplit, {*page.links, *page.loads}):
            if not address.scheme:
                target = (path.parent / unquote(address.path or path.name)).resolve()
                assert target.is_file(), (path, address)
                assert not address.fragment or unquote(address.fragment) in pages[target].ids


@pytest.mark.parametrize("name", ["notebooks/2_from_blocks_to_a_direction", "docs/method"])
def test_formulas_have_their_script(pages, name):
    assert any("tex-svg" in address for address in pages[SITE / f"{name}.html"].loads)


def test_every_function_shows_its_types_its_result_and_its_source(pages):
    functions = [name for name in public_names() if inspect.isfunction(resolve_name(name))]
    assert len(functions) > 30
    for name in functions:
        page, returned = (
            pages[page_of(name)],
            inspect.signature(resolve_name(name)).return_annotation,
        )
        assert "→" in page.text, name
        assert returned is None or "Returns" in page.text, name
        assert any(re.match(r"source-.*#", address) for address in page.links), name


@pytest.mark.parametrize(
    "name",
    ["BlockEncoding", "dilation", "weighted", "frobenius", "hermitian", "qsvt", "chebyshev_lcu"],
)
def test_a_block_encoding_gives_its_formula_alpha_and_ancillas(pages, name):
    text = pages[page_of(f"qifqipm.quantum.{name}")].text
    assert [part for part in ("\\[", "α:", "Ancillas:") if part not in text] == []

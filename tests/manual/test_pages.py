"""Every Python snippet of the README and docs runs by itself, and every link leads somewhere."""

import re
import shutil

import pytest

import qifqipm
from tests.support import EXAMPLES, PAGES, ROOT, close

SNIPPETS = {
    f"{page.stem}-{number}": code
    for page in PAGES
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S))
}
PLUG_INS = {
    "extending-0": "single_precision",
    "extending-1": "normal equations",
    "extending-2": "aer",
}


# Other tests run these two, and check what they print.
@pytest.mark.parametrize("name", sorted(SNIPPETS.keys() - {"README-0", "method-0"}))
def test_a_snippet_runs_by_itself(name, tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    scope = {"__name__": "__main__"}
    exec(SNIPPETS[name], scope)
    if hasattr(result := scope.get("result"), "status"):
        assert result.status == "optimal" or "the paper's test" in result.message
    if name in PLUG_INS:
        assert (result.backend, result.objective) == (PLUG_INS[name], close(-103 / 22))


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / (path or page.name)
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), anchor


def test_the_readme_shows_what_its_example_prints(capsys):
    exec(SNIPPETS["README-0"], {})
    printed = capsys.readouterr().out
    shown = re.search(r"```text\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]
    assert printed.splitlines()[0] == shown.splitlines()[0]
    assert re.sub(r"\d+", "", printed) == re.sub(r"\d+", "", shown)
    # Another processor rounds differently, and so draws other counts.
    counts = [list(map(int, re.findall(r"\d+", text))) for text in (printed, shown)]
    assert counts[0] == pytest.approx(counts[1], rel=0.3)


def test_the_version_is_the_same_everywhere():
    newest = re.search(r"^## (.*)", (ROOT / "CHANGELOG.md").read_text("utf-8"), re.M)[1]
    cited = re.search(r"^version: (.*)", (ROOT / "CITATION.cff").read_text("utf-8"), re.M)[1]
    assert newest == cited == qifqipm.__version__

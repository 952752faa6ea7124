"""The examples of docs/extending.md, run as they are printed."""

import re

import pytest

from tests.support import ROOT, close

EXAMPLES = re.findall(r"```python\n(.*?)```", (ROOT / "docs/extending.md").read_text("utf-8"), re.S)


@pytest.mark.parametrize(
    ("number", "backend"), [(1, "single_precision"), (2, "normal equations"), (3, "aer")]
)
def test_the_documented_plug_ins_solve(number, backend, monkeypatch):
    monkeypatch.chdir(ROOT)
    scope = {}
    exec(EXAMPLES[0] + EXAMPLES[number], scope)
    result = scope["result"]
    assert (result.status, result.backend) == ("optimal", backend)
    assert result.objective == close(-103 / 22)

"""The message for an extra that is missing."""

import pytest

from qifqipm._support.extras import require


def test_a_broken_extra_is_not_called_missing(tmp_path, monkeypatch):
    (tmp_path / "broken.py").write_text("raise ImportError('no room in the static TLS block')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError, match=r"^no room"):
        require("broken", "plot")
    with pytest.raises(ImportError, match="needs the 'plot' extra"):
        require("absent", "plot")

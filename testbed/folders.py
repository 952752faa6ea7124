"""The folders that hold the public data."""

import os
from pathlib import Path

_ROOT, _CHOSEN = Path(__file__).resolve().parents[1], os.environ.get("QIFQIPM_DATA")

#: Where `make data` puts the problems.
DATA = Path(_CHOSEN).resolve() if _CHOSEN else _ROOT / "data"
#: Where it keeps the files as they were served.
DOWNLOADS = DATA / "downloads"
#: Where a problem is looked for. Clones that lie side by side can share the second folder.
SEARCHED = [DATA] if _CHOSEN else [DATA, _ROOT.parent / "shared" / "data"]

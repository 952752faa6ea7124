"""The time to read or refuse a file, and one of ten times its size, for each kind of token.

Each time is the least processor time of three runs. Ten times the size should take about ten times
as long, where quadratic growth would give 100.
"""

import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

from common import header, line

from qifqipm import InputError
from testbed.awkward_files import FILES, load

SIZES = 100_000, 1_000_000
FORMATS = {"lp": "LP", "mps": "MPS", "csv": "CSV", "svm": "LIBSVM"}


def attempt(path):
    start, outcome = time.process_time(), "read"
    try:
        load(path)
    except InputError:
        outcome = "refused"
    return time.process_time() - start, outcome


warnings.simplefilter("ignore")
header("format", "content", "outcome", "ms", "ms, ten times the file", "ratio", "memory / file")
with tempfile.TemporaryDirectory() as folder:
    for (suffix, kind), text in FILES.items():
        paths = [Path(folder, f"{size}.{suffix}") for size in SIZES]
        for path, size in zip(paths, SIZES, strict=True):
            path.write_bytes(text(size).encode())
        (small, _), (large, outcome) = (min(attempt(path) for _ in range(3)) for path in paths)
        tracemalloc.start()
        attempt(paths[1])
        memory = tracemalloc.get_traced_memory()[1] / paths[1].stat().st_size
        tracemalloc.stop()
        times = f"{1000 * small:.0f}", f"{1000 * large:.0f}", f"{large / small:.1f}"
        line(FORMATS[suffix], kind, outcome, *times, f"{memory:.0f}")

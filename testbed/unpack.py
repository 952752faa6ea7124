"""Turn the checked downloads into files that `qifqipm.read` takes: the second half of `make data`.

The column ``stored_as`` of sources.csv says how a file is served. It is empty for a plain file,
``gzip`` for a compressed one, and ``npz`` for NumPy's archive of the arrays P, q, G and h.
"""

import gzip
import sys

import numpy as np

import qifqipm
from testbed.download import sources
from testbed.folders import DATA, DOWNLOADS


def unpack(rows, downloads, folder):
    """Write each problem that has been downloaded to `folder`, and return the names of the rest."""
    missing = []
    for row in rows:
        source, target = downloads / row["served"], folder / row["file"]
        if not source.exists():
            missing.append(row["file"])
            continue
        target.parent.mkdir(parents=True, exist_ok=True)
        if row["stored_as"] == "npz":
            # The archive's other entries are pickles, which are never opened.
            with np.load(source) as arrays:
                problem = qifqipm.Problem(*(arrays[key] for key in "PqGh"), name=target.stem)
            qifqipm.write(problem, target)
        elif row["stored_as"] == "gzip":
            target.write_bytes(gzip.decompress(source.read_bytes()))
        else:
            target.write_bytes(source.read_bytes())
    return missing


if __name__ == "__main__":
    rows = sources()
    missing = unpack(rows, DOWNLOADS, DATA)
    print(f"{len(rows) - len(missing)} of {len(rows)} public files are in {DATA}")
    if missing:
        sys.exit(f"These could not be downloaded: {', '.join(missing)}")

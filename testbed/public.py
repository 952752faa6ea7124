"""Where the public problems are, and their right answers.

A file is named by its set and its own name, as in ``netlib/afiro.mps``. ``expected.csv`` gives each
model's right status and published optimal value. There ``refused`` stands for an `InputError`, and
``a|b`` allows either outcome. Some files have no public address that we know of: the reader tests
in ``formats``, the sonar and liver data, and the frontier ``portef1.txt``. Their tests run only
where a copy has been put in the data folder.
"""

import csv
from pathlib import Path

import numpy as np

from testbed.folders import SEARCHED


def path(name):
    """Return the path of a public file, or where `make data` would put it if it is missing."""
    return next((f / name for f in SEARCHED if (f / name).exists()), SEARCHED[0] / name)


def require(name):
    """Return the path of a public file that must be there."""
    if not path(name).exists():
        raise FileNotFoundError(f"{path(name)} is missing. `make data` downloads the public data.")
    return path(name)


def expected(*sets):
    """Return the rows of expected.csv for these sets, each with its `path` and a short `name`."""
    table = Path(__file__).with_name("expected.csv").read_text("utf-8")
    rows = list(csv.DictReader(table.splitlines()))
    return [
        row | {"path": path(row["file"]), "name": Path(row["file"]).stem}
        for name in sets
        for row in rows
        if row["file"].startswith(f"{name}/")
    ]


def assets(name):
    """Return the mean returns and the covariance of one of OR-Library's portfolios.

    Its file has n, then each asset's mean and standard deviation, and then lines of i, j and their
    correlation.
    """
    words = require(f"portfolio/{name}.txt").read_text().split()
    n = int(words[0])
    mean, deviation = np.array(words[1 : 1 + 2 * n], float).reshape(n, 2).T
    correlation = np.zeros((n, n))
    for i, j, value in np.array(words[1 + 2 * n :], float).reshape(-1, 3):
        correlation[int(i) - 1, int(j) - 1] = correlation[int(j) - 1, int(i) - 1] = value
    return mean, correlation * np.outer(deviation, deviation)

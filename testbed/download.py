"""Download the files that sources.csv lists, and check each one's SHA-256.

This is the first half of `make data`. It needs only the standard library, so that a machine with
no network is told so before anything is installed. A file that is already there is checked again
and not fetched, so an interrupted run can simply be repeated.
"""

import argparse
import csv
import hashlib
import sys
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import urlopen

from testbed.folders import DOWNLOADS

#: The seconds that a server may stay silent.
PATIENCE = 10


def sources():
    """Return the rows of sources.csv, each with the name under which its file is `served`."""
    table = Path(__file__).with_name("sources.csv").read_text("utf-8")
    rows = csv.DictReader(table.splitlines())
    return [row | {"served": row["url"].rpartition("/")[2]} for row in rows]


def is_right(content, row):
    return hashlib.sha256(content).hexdigest() == row["sha256"]


def download(rows, folder, mirror=None):
    """Fetch the files that `folder` lacks, and return a line for each one that was refused.

    One bad address does not hold up the others, but a server that is out of reach ends the run.
    """
    faults = []
    for row in rows:
        target = folder / row["served"]
        if target.exists() and is_right(target.read_bytes(), row):
            continue
        target.unlink(missing_ok=True)
        url = f"{mirror.rstrip('/')}/{row['served']}" if mirror else row["url"]
        try:
            with urlopen(url, timeout=PATIENCE) as response:
                content = response.read()
        except HTTPError as error:
            error.close()
            faults.append(f"{url}: {error}")
            continue
        except (OSError, HTTPException, ValueError) as error:
            advice = "Check the mirror's address" if mirror else "This needs a network, or a MIRROR"
            sys.exit(f"Cannot download {url}: {getattr(error, 'reason', error)}. {advice}.")
        if is_right(content, row):
            folder.mkdir(parents=True, exist_ok=True)
            target.write_bytes(content)
            print(f"downloaded {row['file']}", flush=True)
        else:
            faults.append(f"{url}: its SHA-256 is not the one in sources.csv, so it was not kept")
    return faults


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mirror", nargs="?", help="the address of a copy of the downloads folder")
    for fault in download(sources(), DOWNLOADS, parser.parse_args().mirror):
        print(fault, file=sys.stderr)

"""Whatever its tokens, a file gives a model or a short InputError, in linear time and memory.

Nothing is timed. The tokens are so long that quadratic work would take hours or gigabytes, and the
files are read in a process with caps that linear work stays far below.
"""

import json
import os
import random
import re
import subprocess
import sys
import warnings
from itertools import count, product
from pathlib import Path

import pytest

from qifqipm import InputError
from qifqipm.formats import lp_tokens
from qifqipm.formats.lp import parse_lp
from testbed.awkward_files import FILES, SIGNATURE, TABLE, load, lp
from tests.support import EXAMPLES, ROOT

#: Beyond what the imports take.
MEMORY, CPU_SECONDS = 2**28, 100
WHOLE = [
    ("lp", (EXAMPLES / "hs35.lp").read_text()),
    ("lp", SIGNATURE + lp("3 oak-desk + s[a,b] + x")),
    ("mps", (EXAMPLES / "hs21.qps").read_text()),
    ("csv", TABLE),
    ("csv", "a title\n" + TABLE.replace(",", ";").replace(".", ",")),
    ("svm", "+1 1:0.5 3:2 # note\n-1 2:1e-3\n" * 2),
]
RUNS = [
    *"10.,;:e-+=<[]^*/\\#$'\"x \t\r\né\u0301",
    "a[",
    "[a]",
    "1.",
    "1,",
    ",000",
    "x-",
    "1e",
    "a:",
]
ENDS = ["", "", "x", ",", ".", "e", "]", ":", " ", "\n", "\\ c", "e999", "inf", "nan", "\0"]


def damaged(seed):
    """Put long runs and stray characters into a whole file, beside its tokens or for them."""
    rng = random.Random(seed)
    suffix, text = rng.choice(WHOLE)
    pieces = re.split(r"([\s,;:]+)", text)
    for _ in range(rng.randint(1, 2)):
        k, run = rng.randrange(len(pieces)), rng.choice(RUNS) * rng.choice([0, 1, 3, 700, 20_000])
        pieces[k] = rng.choice(["", pieces[k]]) + run + rng.choice([*ENDS, pieces[k]])
    return suffix, "".join(pieces)


def report(folder):
    """Read each file under the caps, and print what came of it. Any other error ends this."""
    import resource

    held = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (held + MEMORY,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS,) * 2)
    for path in sorted(Path(folder).iterdir()):
        print(path.name, file=sys.stderr, flush=True)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                outcome = type(load(path)).__name__
            except InputError as error:
                outcome = str(error).removeprefix(f"{path}: ")
        said = [f"{w.category.__name__}: {w.message}".replace(str(path), "") for w in caught]
        print(json.dumps([outcome, *said]))


def capped(files, folder):
    if sys.platform != "linux":
        pytest.skip("only Linux enforces a cap on memory")
    for number, (suffix, text) in enumerate(files):
        (folder / f"{number:05}.{suffix}").write_bytes(text.encode())
    # BLAS takes its buffers at the first factorisation, so that comes before the cap.
    code = (
        "import scipy.linalg; scipy.linalg.cholesky([[1.0]]); "
        f"from tests.formats.test_long_tokens import report; report({str(folder)!r})"
    )
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    run = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, env=environment, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr[-2000:]
    outcomes = []
    for outcome, *said in map(json.loads, run.stdout.splitlines()):
        assert max(map(len, [outcome, *said])) < 500
        assert all(warning.startswith("InputWarning") for warning in said), said
        assert "not enough memory" not in outcome
        outcomes.append(outcome)
    assert len(outcomes) == len(files)
    return outcomes


@pytest.mark.parametrize(
    "seeds", [range(200), pytest.param(range(200, 2000), marks=pytest.mark.slow)], ids=str
)
def test_a_damaged_file_gives_a_model_or_an_input_error(seeds, tmp_path):
    outcomes = capped(list(map(damaged, seeds)), tmp_path)
    assert min(map(outcomes.count, ("Problem", "Dataset"))) > len(seeds) / 25
    assert len(set(outcomes)) > 50


EXPECTED = {
    ("lp", "a long number"): "Problem",
    ("lp", "digits, then a comma"): "line 2: .*'1{40}…1{18},'",
    ("lp", "digits, then a letter"): r"q\[0\] is infinite",
    ("lp", "carriage returns"): "Problem",
    ("lp", "open brackets"): "Problem",
    ("lp", "a long name, then a comment"): "Problem",
    ("lp", "a long name among many"): "Problem",
    ("mps", "digits, then a letter"): "line 5: '1{40}…1{18}x' is not a number",
    ("mps", "a long unknown name"): "line 5: row 'r{40}…r{19}' is not defined",
    ("mps", "repeated headings"): "Problem",
    ("csv", "digits, then a letter"): "row 8, column 'a': '1{40}…1{18}x' is not a number",
    ("csv", "endless titles"): r"row \d+ has 1 cells",
    ("csv", "two wide rows"): "row 3 has 1 cells",
    ("svm", "digits, then a letter"): "line 2: feature 1 is missing or not a number",
    ("svm", "a long label among many"): "Dataset",
    ("svm", "a run of accents"): "Dataset",
}


@pytest.mark.parametrize("size", [200_000, pytest.param(10**6, marks=pytest.mark.slow)])
def test_each_awkward_file_is_read_or_refused(size, tmp_path):
    outcomes = capped([(kind[0], FILES[kind](size)) for kind in EXPECTED], tmp_path)
    for (kind, expected), outcome in zip(EXPECTED.items(), outcomes, strict=True):
        assert re.match(expected, outcome), (kind, outcome)


@pytest.mark.parametrize(
    ("start", "entry", "gap"),
    [
        *(("min", "+ x{}", gap) for gap in " \n"),
        *(("min x st", "c{}:x>=1", gap) for gap in " \n"),
        ("min x st", "x>={}", "\n"),
    ],
)
def test_an_lp_file_is_not_cut_into_tokens_past_its_limit(start, entry, gap, monkeypatch):
    made, token = count(), lp_tokens.Token
    monkeypatch.setattr(lp_tokens, "Token", lambda *fields: (next(made), token(*fields))[1])
    text = gap.join([start, *map(entry.format, range(100_000)), "end"])
    with pytest.raises(InputError, match="limit is 6,000"):
        parse_lp(text.split("\n"))
    assert next(made) < 40_000


def test_line_ends_are_counted_as_editors_count_them(tmp_path):
    for end, blank in product(["\n", "\r", "\r\n", "\r\r\n"], [0, 2]):
        (tmp_path / "a.lp").write_bytes(f"min x{end * (blank + 1)}y{end}end".encode())
        with pytest.raises(InputError, match=f"line {blank + 2}: expected"):
            load(tmp_path / "a.lp")


def test_a_lack_of_memory_names_the_file(monkeypatch):
    monkeypatch.setattr("qifqipm.formats.text._read_bytes", lambda _: bytes(2**62))
    with pytest.raises(InputError, match=r"hs35\.lp: there is not enough memory"):
        load(EXAMPLES / "hs35.lp")

"""Sweeps over files × options × seeds, with one JSON line a run."""

import hashlib
import itertools
import json
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from qifqipm.analysis.cluster import solve_all
from qifqipm.errors import InputError
from qifqipm.extras import require
from qifqipm.formats.journal import Record, open_journal, read_journal
from qifqipm.formats.plain import to_plain
from qifqipm.formats.read import read
from qifqipm.formats.text import PathLike
from qifqipm.ipm.options import Options
from qifqipm.ipm.result import FORMAT_VERSION
from qifqipm.problem.problem import Problem


def sweep(
    files: PathLike | Iterable[PathLike],
    output: PathLike,
    *,
    seeds: int = 1,
    seed: int = 0,
    scheduler: str | None = None,
    workers: int | None = None,
    verbose: bool = False,
    **options: Any,
) -> list[Record]:
    """Solve every file with every combination of options and every seed, on Dask.

    Each finished run is appended to `output` at once, and runs that are already there are
    skipped, so calling it again resumes. A run that fails is recorded with the status ``error``.
    In a script, call it under ``if __name__ == "__main__":``, since workers are new processes.

    Parameters
    ----------
    seeds, seed
        How many seeds, and the first one.
    scheduler, workers
        The address of a Dask scheduler; or how many local processes, by default one a core.
    options
        Those of `solve` that have plain values. A list is swept over.

    Returns
    -------
    The records of this sweep's runs, the earlier ones included.
    """
    paths = [os.fspath(p) for p in ([files] if isinstance(files, str | os.PathLike) else files)]
    if seeds < 1 or (workers is not None and workers < 1):
        raise InputError("seeds and workers must be at least 1")
    if not any(map(os.path.isfile, paths)):
        raise InputError(f"{paths[0]}: no such file" if paths else "no files were given")
    require("distributed", "sweep")
    grid = _grid(options | {"seed": list(range(seed, seed + seeds))})
    runs = {
        _key(run): run
        for source in ({"file": path, "sha256": _digest(path)} for path in paths)
        for run in (source | {"seed": choice["seed"], "options": choice} for choice in grid)
    }
    with open_journal(output, FORMAT_VERSION) as journal:
        done = {_key(record) for record in journal.records}
        todo = [run for key, run in runs.items() if key not in done]
        numbers = itertools.count(len(runs) - len(todo) + 1)
        if verbose:
            print(f"{len(runs)} runs, of which {len(runs) - len(todo)} are done", file=sys.stderr)
        for record in _run(todo, scheduler, workers):
            journal.append(record)
            if verbose:
                print(f"[{next(numbers)}/{len(runs)}] {_describe(record)}", file=sys.stderr)
        return [record for record in journal.records if _key(record) in runs]


def load_sweep(path: PathLike) -> Any:
    """Return a pandas DataFrame of the runs, with columns such as ``cost.shots``."""
    return require("pandas", "sweep").json_normalize(read_journal(path, FORMAT_VERSION))


def _run(todo: list[Record], scheduler: str | None, workers: int | None) -> Iterator[Record]:
    """Yield each run's record as it ends. Files are read here, since workers may not see them."""

    def record(run: Record, outcome: Record | str) -> Record:
        if isinstance(outcome, str):
            outcome = {"format_version": FORMAT_VERSION, "status": "error", "message": outcome}
        return outcome | run

    problems = {path: _problem(path) for path in dict.fromkeys(run["file"] for run in todo)}
    jobs, sent = [], []
    for run in todo:
        if isinstance(problem := problems[run["file"]], str):
            yield record(run, problem)
        else:
            jobs.append((problem, run["options"]))
            sent.append(run)
    for index, outcome in solve_all(jobs, scheduler, workers) if jobs else ():
        yield record(sent[index], outcome)


def _describe(record: Record) -> str:
    what = " ".join(f"{name}={value}" for name, value in _chosen(record["options"]).items())
    end = f"on {record['backend']}" if "backend" in record else f"({record['message']})"
    return f"{record['file']} {what}: {record['status']} {end}"


def _grid(options: dict[str, Any]) -> list[Record]:
    """Return every combination, checked, with its defaults filled in."""
    lists = [list(v) if isinstance(v, list | tuple | range) else [v] for v in options.values()]
    for name, values in zip(options, lists, strict=True):
        if not values or not all(isinstance(to_plain(v), str | int | float | None) for v in values):
            raise InputError(f"a sweep needs names or numbers for {name}, so that it can be stored")
    choices = (dict(zip(options, values, strict=True)) for values in itertools.product(*lists))
    return [to_plain(Options.of(choice).plain()) for choice in choices]


def _chosen(options: Record) -> Record:
    defaults = Options().plain() | {"seed": None}
    return {name: value for name, value in options.items() if value != defaults.get(name)}


def _key(run: Record) -> str:
    """A run is known by its file's name and content, and by the options that are not defaults."""
    chosen = {k: v if isinstance(v, str) else float(v) for k, v in _chosen(run["options"]).items()}
    return json.dumps([Path(run["file"]).name, run["sha256"], run["seed"], chosen], sort_keys=True)


def _digest(path: str) -> str | None:
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _problem(path: str) -> Problem | str:
    try:
        return read(path)
    except InputError as error:
        return str(error)

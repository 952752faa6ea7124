"""`sweep` and `load_sweep`: batches of solves over problems, options and seeds.

A *run* is one solve of a sweep. Before it is made, it is a dict with the keys ``file``, ``sha256``,
``seed``, ``options`` and ``chosen``, the last of which lists the options that are not at their
defaults. Its *record* is that dict merged with the result, and is one line of the output file. A
sweep resumes by skipping each run that already has a record.
"""

import itertools
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qifqipm._support.checks import whole
from qifqipm._support.extras import require
from qifqipm._support.interrupts import careful_interrupts
from qifqipm._support.plain import to_plain
from qifqipm._support.terminal import printable, say, width
from qifqipm.api.options import Options
from qifqipm.batch import resuming
from qifqipm.batch.cluster import solve_all
from qifqipm.batch.shipping import pickle_with_code
from qifqipm.batch.sources import Source, sources_of
from qifqipm.catalogue import Construction
from qifqipm.errors import InputError
from qifqipm.formats.journal import Entry, open_journal, read_journal
from qifqipm.formats.text import PathLike
from qifqipm.problem.problem import Problem
from qifqipm.results.saving import FORMAT_VERSION

if TYPE_CHECKING:
    from pandas import DataFrame

#: The pickle of each of the user's own constructions, by its option and its name.
Pickles = dict[tuple[str, object], bytes]

#: The fields of an `Iteration` whose largest value in a run becomes a column of the table.
_PEAKS = "n", "kappa", "true_kappa", "scaled_kappa"


def sweep(
    files: PathLike | Iterable[PathLike] | Mapping[str, Problem | tuple[Problem, Any]],
    output: PathLike,
    *,
    seeds: int = 1,
    seed: int = 0,
    scheduler: str | None = None,
    workers: int | None = None,
    verbose: bool = False,
    **options: Any,
) -> list[Entry]:
    """Solve every problem with every combination of options and every seed, on Dask.

    Each solve is a *run*, and its record is appended to `output` as soon as it finishes. Runs that
    are already in `output` are skipped, so the same call resumes a sweep that was interrupted. A
    run that raises an error is recorded with the status ``error``, and the sweep goes on.

    In a script, call this under ``if __name__ == "__main__":``, because the workers are new
    processes that import the script. To start them, Dask sets environment variables such as
    ``OMP_NUM_THREADS`` in the calling process, and the sweep restores those however it ends.

    On a cluster, a scheduler or worker that lacks qifqipm, or has another qifqipm or Dask, stops
    the sweep before any run is sent. That process is named, and keeps running. Such a worker that
    joins later gets a warning and no runs. With no worker the sweep waits, and says so every
    minute. A lost worker's run goes to another, and a run that loses four is recorded as failed.

    Parameters
    ----------
    files
        The names of one or more model files, or a dict of named `Problem` objects. In the dict, a
        pair (problem, start) gives a problem with its `start`. Each record has the file's name or
        the dict's key in its field ``file``.
    output
        The file to which the records are appended, as one line of JSON for each run.
    seeds
        The number of seeds with which each problem and combination of options is solved.
    seed
        The first seed. The others are the integers that follow it.
    scheduler
        The address of a running Dask cluster's scheduler. By default, local processes are used.
        A cluster needs the same qifqipm and Dask as the caller, which is checked before any run.
    workers
        The number of local processes, by default one for each core that this process may use. It is
        not used with a `scheduler`.
    verbose
        Whether to print a line on standard error as each run finishes.
    **options
        Any options of `solve` except `start` and `callback`. Give a list to try each of several
        values. A construction of your own, such as an encoding, is recorded by its name alone. So
        rename it when you change it, or its runs will be skipped as already done.

    Returns
    -------
    list of dict
        The record of each run, including those that were already in `output`. A record has the
        fields of `Result.to_dict`, with ``file``, the problem's digest ``sha256``, and ``chosen``,
        which names the options that were not at their defaults.

    Examples
    --------
    >>> import qifqipm
    >>> qifqipm.write(qifqipm.Problem([[2]], [-2], lb=0), "model.qps")  # doctest: +SKIP
    >>> runs = qifqipm.sweep("model.qps", "runs.jsonl", tol=[1e-3, 1e-6])  # doctest: +SKIP
    >>> [run["status"] for run in runs]  # doctest: +SKIP
    ['optimal', 'optimal']
    """
    sources = sources_of(files)
    seed, seeds = whole("seed, which is the first of the seeds,", seed), whole("seeds", seeds, 1)
    workers = None if workers is None else whole("workers", workers, 1)
    require("distributed", "sweep")
    grid, own = _grid(options | {"seed": list(range(seed, seed + seeds))})
    given = {name for name, value in options.items() if value is not None}
    defaults = Options(seed=0).plain()
    plans: list[Entry] = [
        {"seed": c["seed"], "options": c, "chosen": resuming.chosen(c, defaults)} for c in grid
    ]
    # The keys remove duplicates, such as a file or a value that was given twice.
    runs = {
        (resuming.key(run), *run["options"].items()): run
        for source in (source.entry for source in sources.values())
        for run in (source | plan for plan in plans)
    }
    with careful_interrupts(), open_journal(output, FORMAT_VERSION) as journal:
        todo, records = resuming.resume(list(runs.values()), journal.records, given, defaults)
        resuming.warn_of_changed_problems([*journal.records, *todo])
        done = len(runs) - len(todo)
        if verbose:
            say(f"{len(runs)} runs, of which {done} are done")
        for number, record in enumerate(_run(todo, sources, own, scheduler, workers), done + 1):
            journal.append(record)
            records.append(record)
            if verbose:
                _announce(f"[{number}/{len(runs)}]", record)
        return records


def load_sweep(path: PathLike) -> "DataFrame":
    """Read a sweep's output as a table.

    Parameters
    ----------
    path
        The file that was given to `sweep` as its `output`.

    Returns
    -------
    pandas.DataFrame
        One row for each run. Nested fields become columns with dotted names, such as
        ``cost.shots`` and ``options.tol``. The columns ``n``, ``kappa``, ``true_kappa`` and
        ``scaled_kappa`` hold the largest value of that field in the run's history.

    Examples
    --------
    >>> import qifqipm
    >>> runs = qifqipm.load_sweep("runs.jsonl")  # doctest: +SKIP
    >>> runs.groupby("options.tol")["cost.hardware_queries"].median()  # doctest: +SKIP
    """
    records = read_journal(path, FORMAT_VERSION)
    resuming.warn_of_changed_problems(records)
    for record in records:
        for name in _PEAKS:
            if values := [float(h[name]) for h in record.get("history", ()) if h.get(name)]:
                record[name] = max(values)
    return require("pandas", "sweep").json_normalize(records)


def _run(
    todo: list[Entry],
    sources: dict[str, Source],
    own: Pickles,
    scheduler: str | None,
    workers: int | None,
) -> Iterator[Entry]:
    """Make the runs in `todo`, and yield each one's record as it finishes.

    Model files are read here, in the client, because the workers may not have them.
    """

    def record(run: Entry, outcome: Entry | str) -> Entry:
        if isinstance(outcome, str):
            outcome = {"format_version": FORMAT_VERSION, "status": "error", "message": outcome}
        return outcome | run | {"options": run["options"] | sources[run["file"]].start}

    problems = {name: sources[name].load() for name in dict.fromkeys(run["file"] for run in todo)}
    jobs, sent = [], []
    for run in todo:
        if isinstance(problem := problems[run["file"]], str):
            yield record(run, problem)
        else:
            job_pickles = {k: own[k, v] for k, v in run["options"].items() if (k, v) in own}
            jobs.append((problem, run["options"] | sources[run["file"]].start, job_pickles))
            sent.append(run)
    for index, outcome in solve_all(jobs, scheduler, workers) if jobs else ():
        yield record(sent[index], outcome)


def _announce(count: str, record: Entry) -> None:
    """Print a finished run on one line, and below it any error message.

    The run's description is shortened in the middle if the line would not fit the terminal.
    """
    what = " ".join(f"{name}={record['options'][name]}" for name in ["seed", *record["chosen"]])
    what = printable(f"{Path(record['file']).name} {what}", sys.stderr)
    end = record["status"] + (f" on {record['backend']}" if "backend" in record else "")
    room = max(width(sys.stderr) - len(f"{count} : {end}"), 5)
    if len(what) > room:
        what = what[: (room - 2) // 2] + "..." + what[-((room - 3) // 2) :]
    say(f"{count} {what}: {end}")
    if record["status"] == "error":
        say(f"  {record['message']}")


def _grid(options: dict[str, Any]) -> tuple[list[Entry], Pickles]:
    """Return every combination of the options, and pickles of the user's constructions in them.

    Each combination is checked, has its defaults filled in, and holds constructions by name.
    """
    lists = [list(v) if isinstance(v, list | tuple | range) else [v] for v in options.values()]
    for name, values in zip(options, lists, strict=True):
        if not values or (name in ("start", "callback") and values != [None]):
            raise InputError(f"a sweep needs names or numbers for {name}, so that it can be stored")
    grid, found = [], dict[tuple[str, object], object]()
    for combination in itertools.product(*lists):
        settings = Options.of(dict(zip(options, combination, strict=True)))
        grid.append(to_plain(settings.plain()))
        for option, chosen in vars(settings).items():
            if isinstance(chosen, Construction) and chosen.own is not None:
                grid[-1][option] = chosen.name
                if found.setdefault((option, chosen.name), chosen.own) is not chosen.own:
                    raise InputError(
                        f"two values of {option} are both called {chosen.name}, and a sweep tells "
                        "them apart by name; give each a `name` attribute"
                    )
    return grid, {key: pickle_with_code(construction, *key) for key, construction in found.items()}

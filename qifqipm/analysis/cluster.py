"""Run solves on Dask workers, which need qifqipm but none of the client's files."""

import logging
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import Any

from qifqipm.errors import ClusterLost, InputError
from qifqipm.extras import require
from qifqipm.ipm.solve import solve
from qifqipm.problem.problem import Problem

_CONNECT_SECONDS = 10


def solve_all(
    jobs: Sequence[tuple[Problem, dict[str, Any]]], scheduler: str | None, workers: int | None
) -> Iterator[tuple[int, dict[str, Any] | str]]:
    """Yield each job's index as it ends, with its result's `to_dict` or with what went wrong.

    Dask gives the job of a worker that dies to another one.
    """
    distributed = require("distributed", "sweep")
    with ExitStack() as stack:
        if scheduler is None:
            cluster = _local_cluster(min(workers or os.cpu_count() or 1, len(jobs)))
            scheduler = stack.enter_context(cluster).scheduler_address
        try:
            client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(f"no Dask scheduler answers at {scheduler}") from None
        stack.enter_context(client)

        # A problem is sent once, as a task, which Dask can repeat if its worker is lost.
        problems = dict.fromkeys(problem for problem, _ in jobs)
        sent = {problem: client.submit(_same, problem, pure=False) for problem in problems}
        pending = {
            client.submit(_attempt, sent[problem], options, pure=False): index
            for index, (problem, options) in enumerate(jobs)
        }
        for future in distributed.as_completed(pending, loop=client.loop):
            try:
                outcome = future.result()
            except distributed.KilledWorker:
                outcome = "each worker that took this run died, perhaps for lack of memory"
            except Exception as error:
                raise ClusterLost(f"the cluster failed: {type(error).__name__}: {error}") from error
            yield pending.pop(future), outcome


def _local_cluster(workers: int) -> Any:
    with ExitStack() as stack:
        # Workers inherit this, so that Ctrl-C reaches the client alone, which then closes them.
        if threading.current_thread() is threading.main_thread():
            stack.callback(
                signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.SIG_IGN)
            )
        try:
            return require("distributed", "sweep").LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
                silence_logs=logging.CRITICAL,
            )
        except RuntimeError:
            raise ClusterLost(
                'no worker started; a script must call sweep under if __name__ == "__main__":'
            ) from None


def _same(problem: Problem) -> Problem:
    return problem


def _attempt(problem: Problem, options: dict[str, Any]) -> dict[str, Any] | str:
    try:
        return solve(problem, **options).to_dict()
    except Exception as error:
        return f"{type(error).__name__}: {error}"

"""Running the solves of a sweep on Dask workers, either local processes or an existing cluster.

Each problem is sent to its worker, so the workers need qifqipm but none of the client's files.
"""

import logging
import os
import pickle
import queue
import signal
import sys
import threading
import time
import warnings
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from multiprocessing import resource_tracker
from typing import Any

from qifqipm._support.extras import require
from qifqipm._support.interrupts import careful_interrupts
from qifqipm._support.terminal import say
from qifqipm.api.solve import solve
from qifqipm.batch.roster import Roster
from qifqipm.errors import ClusterLost, InputError
from qifqipm.problem.problem import Problem

#: One solve: a problem, its options, and the pickles of any options that are the user's own
#: constructions, such as an encoding or a preconditioner.
Job = tuple[Problem, dict[str, Any], dict[str, bytes]]
#: What a job gives back: `Result.to_dict()`, or an error message.
Reply = dict[str, Any] | str

#: How long to wait for the scheduler to answer, or for a finished job's result to arrive.
_CONNECT_SECONDS = 10
#: How often to check for workers that have joined or left.
_POLL_SECONDS = 0.5
#: How long to wait with no worker before telling the user.
_PATIENCE_SECONDS = 2
#: How often to repeat that message.
_REMINDER_SECONDS = 60
#: A job is recorded as failed once this many workers have died while running it.
_MAX_DEATHS = 4
#: The error message for such a job.
_WORKERS_DIED = "each worker that took this run died, perhaps for lack of memory"
#: The environment variables that Dask sets in addition to those listed in its configuration.
_ALSO_SET = "PYTHONHASHSEED", "__DASK_PARENT_PID", "DASK_PARENT"
#: Held while the environment has the values that are meant for workers, so that a sweep in another
#: thread does not save those as the originals.
_environment_lock = threading.RLock()


def solve_all(
    jobs: Sequence[Job], scheduler: str | None, workers: int | None
) -> Iterator[tuple[int, Reply]]:
    """Solve the jobs in parallel, and yield each one's index and `Reply` as it finishes.

    `scheduler` is the address of a Dask cluster. If it is None, up to `workers` local processes are
    started, by default one for each core.
    """
    distributed, local = require("distributed", "sweep"), scheduler is None
    with ExitStack() as stack:
        # Silence Dask, which would log a traceback for a lost scheduler beside the error raised
        # here.
        for handler in logging.getLogger("distributed").handlers:
            if isinstance(handler, logging.StreamHandler):
                stack.callback(handler.setLevel, handler.level)
                handler.setLevel(logging.CRITICAL)
        if scheduler is None:
            cores = require("dask.system", "sweep").cpu_count()  # our share of a shared machine
            cluster = _local_cluster(min(workers or cores, len(jobs)))
            scheduler = stack.enter_context(cluster).scheduler_address
        try:
            with warnings.catch_warnings():  # `Roster` reports the mismatches that matter
                warnings.filterwarnings("ignore", "Mismatched versions")
                client = distributed.Client(
                    scheduler, timeout=_CONNECT_SECONDS, set_as_default=False
                )
        except (OSError, ValueError):
            raise InputError(f"no Dask scheduler answers at {scheduler}") from None
        except Exception as error:
            raise InputError(
                f"the scheduler at {scheduler} cannot be used, perhaps as it has another version "
                f"of Dask: {type(error).__name__}: {error}"
            ) from None
        stack.enter_context(client)
        try:
            yield from _Dispatcher(client, Roster(client, trusted=local), jobs).outcomes(scheduler)
        except InputError:
            raise
        except Exception as error:
            raise ClusterLost(f"the cluster failed: {type(error).__name__}: {error}") from error


class _Dispatcher:
    """Assigns jobs to workers, and collects the replies.

    Each job is pinned to a worker that the `Roster` has approved. If Dask chose the worker, it
    could choose one that has just joined and has not been checked.
    """

    def __init__(self, client: Any, roster: Roster, jobs: Sequence[Job]) -> None:
        self._client, self._roster, self._jobs = client, roster, jobs
        self._waiting = deque(range(len(jobs)))
        self._running: dict[Any, tuple[int, str]] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._deaths = Counter[int]()

    def outcomes(self, address: str) -> Iterator[tuple[int, Reply]]:
        """Run all the jobs, and yield each one's index and reply as it finishes.

        `address` is the scheduler's, for the message that says how to start a worker.
        """
        killed = require("distributed", "sweep").KilledWorker
        remind_at = time.monotonic() + _PATIENCE_SECONDS
        while self._waiting or self._running:
            threads = self._roster.threads()
            yield from self._requeue_lost(threads)
            self._submit_waiting(threads)
            if threads:
                remind_at = time.monotonic() + _PATIENCE_SECONDS
            elif time.monotonic() > remind_at:
                say(f"waiting for a worker; start one with: dask worker {address}")
                remind_at += _REMINDER_SECONDS
            try:
                future = self._ended.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if future in self._running:
                try:
                    outcome = future.result(timeout=_CONNECT_SECONDS)
                except killed:
                    outcome = _WORKERS_DIED
                except TimeoutError:  # its worker may have died with the result
                    self._ended.put(future)
                    continue
                yield self._running.pop(future)[0], outcome

    def _submit_waiting(self, threads: dict[str, int]) -> None:
        """Submit a waiting job to each free thread. `threads` has each worker's thread count."""
        free = Counter(threads) - Counter(worker for _, worker in self._running.values())
        for worker, _ in zip(free.elements(), range(len(self._waiting)), strict=False):
            index = self._waiting.popleft()
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                future = self._client.submit(
                    _solve_job, *self._jobs[index], workers=[worker], pure=False
                )
            self._running[future] = index, worker
            future.add_done_callback(self._ended.put)

    def _requeue_lost(self, threads: dict[str, int]) -> Iterator[tuple[int, Reply]]:
        """Put the jobs of workers that have gone back in the queue.

        A job that has now lost `_MAX_DEATHS` workers is given up instead, and yielded as failed.
        """
        for future, (index, worker) in list(self._running.items()):
            if worker not in threads:
                del self._running[future]
                future.cancel()
                self._deaths[index] += 1
                if self._deaths[index] < _MAX_DEATHS:
                    self._waiting.appendleft(index)
                else:
                    yield index, _WORKERS_DIED


@contextmanager
def _local_cluster(workers: int) -> Iterator[Any]:
    """Run a cluster of local processes, leaving this process's environment as it was.

    Dask sets variables such as OMP_NUM_THREADS in this process whenever it starts a worker. They
    are restored once the cluster has started, and again when it closes.
    """
    names = [*require("dask", "sweep").config.get("distributed.nanny.pre-spawn-environ")]
    with ExitStack() as stack:
        # Ctrl-C waits until the cluster has started, since only then can it be closed.
        with _environment_lock, careful_interrupts(hold=True):
            before = {name: os.environ.get(name) for name in [*names, *_ALSO_SET]}
            stack.callback(_restore, before)  # restarting a dead worker sets them again
            cluster = stack.enter_context(_start_cluster(workers))
            _restore(before)
        yield cluster


def _restore(variables: dict[str, str | None]) -> None:
    """Set the environment variables to these values, and remove those whose value is None."""
    with _environment_lock:
        for name, value in variables.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def _start_cluster(workers: int) -> Any:
    """Start a Dask cluster of single-threaded worker processes on this machine."""
    with ExitStack() as stack:
        # Workers inherit the blocked signal. So Ctrl-C interrupts only the client, which then
        # closes them. Starting the resource tracker would unblock it, so that comes first.
        if sys.platform != "win32":
            resource_tracker.ensure_running()
            before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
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


def _solve_job(problem: Problem, options: dict[str, Any], own: dict[str, bytes]) -> Reply:
    """Solve one job on a worker, and return its result as a dict, or an error message.

    The user's constructions arrive as bytes and are unpickled here, where a failure can be caught.
    Dask would shut down a worker on which it could not unpickle a task itself.
    """
    try:
        options = options | {option: pickle.loads(code) for option, code in own.items()}
        return solve(problem, **options).to_dict()
    except Exception as error:
        return f"{type(error).__name__}: {error}"

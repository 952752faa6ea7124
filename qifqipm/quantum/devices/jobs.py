"""Waiting for a Qiskit job, for no longer than the solve's time limit."""

import time
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from threading import Thread
from typing import Any

import qiskit_aer
from qiskit.circuit import Parameter, QuantumCircuit

from qifqipm import limits
from qifqipm._support.clock import Clock
from qifqipm.errors import OutOfTime, SolverFailed

#: The seconds to wait before a job is asked for its result again. Each later wait is twice as long.
_FIRST_PAUSE = 1.0


def patient_result_of(job: Any, circuit: QuantumCircuit, clock: Clock) -> Any:
    """Return the result of a job that may be in a device's queue, where it costs its owner money.

    If asking for the result fails, the job's own state decides what happens:

    - If the job has failed, its error is passed on, and the caller may send it again.
    - If it was cancelled, or passed its owner's cap on time, `SolverFailed` ends the solve.
    - Otherwise only the request has failed, and the same job is asked again. After
      `limits.JOB_ATTEMPTS` requests it is cancelled, and `SolverFailed` ends the solve.
    """
    try:
        for attempt in range(limits.JOB_ATTEMPTS):
            if attempt:
                pause, left = _FIRST_PAUSE * 2 ** (attempt - 1), clock.remaining
                time.sleep(pause if left is None else min(pause, left))
                clock.check()
            try:
                return result_of(job, circuit, clock)
            except OutOfTime:
                raise
            except Exception as error:  # each provider has exceptions of its own
                state, cause = state_of(job), f"{type(error).__name__}: {error}"
                if state == "CANCELLED" or "MaxTimeout" in type(error).__name__:
                    raise SolverFailed(
                        f"a job was stopped, and not sent again ({cause})"
                    ) from error
                if state == "ERROR":
                    raise
        name = f"job {job.job_id()}" if hasattr(job, "job_id") else "a job"
        raise SolverFailed(
            f"the result of {name} could not be fetched ({cause}); check that the request to "
            "cancel it has arrived"
        )
    except BaseException:
        with suppress(Exception):
            job.cancel()
        raise


def state_of(job: Any) -> str:
    """Return the name of the state of a job whose result could not be had, or "" if it is unknown.

    A job with no ``status`` is in no queue, so it has failed.
    """
    with suppress(Exception):
        state = job.status() if hasattr(job, "status") else "ERROR"
        return str(getattr(state, "name", state)).upper()
    return ""


def result_of(job: Any, circuit: QuantumCircuit, clock: Clock) -> Any:
    """Wait for the job that runs `circuit`, and return its result.

    A sampler's ``job.result()`` takes no timeout. So if there is a time limit, another thread makes
    that call while this one watches the clock. At the limit, or on Ctrl-C, the job is abandoned and
    the exception is passed on.
    """
    outcome: Future[Any] = Future()

    def fetch() -> None:
        try:
            outcome.set_result(job.result())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        if clock.remaining is None:
            return job.result()
        Thread(target=fetch, daemon=True).start()
        while not wait([outcome], min(clock.remaining, 60)).done:
            clock.check()
        return outcome.result()
    except (OutOfTime, KeyboardInterrupt):
        _abandon(job, circuit)
        raise


def _abandon(job: Any, circuit: QuantumCircuit) -> None:
    """Cancel a job if possible, and keep it from delaying the caller or any later job.

    Aer cannot cancel a job that has begun, so two more measures are needed:

    - Aer first converts the circuit in Python, and then simulates it while holding the global
      interpreter lock, which would halt the caller. Putting an unbound parameter in the circuit
      makes a job that is still converting fail before it simulates.
    - Aer runs all jobs on one shared thread, and ignores its ``executor`` option. That shared
      executor is replaced, so that later jobs do not queue behind this one. The old thread ends
      when its job does.
    """
    with suppress(Exception):
        job.cancel()
    with suppress(RuntimeError):  # the job's thread may be reading the circuit
        circuit.global_phase = Parameter("abandoned")
    with suppress(AttributeError):
        qiskit_aer.jobs.utils.DEFAULT_EXECUTOR = ThreadPoolExecutor(max_workers=1)

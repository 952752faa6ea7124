"""A device's jobs cost money, so none is sent twice or left in the queue."""

from unittest.mock import Mock

import numpy as np
import pytest
from qiskit.primitives import StatevectorSampler
from qiskit.providers import JobError, JobStatus
from qiskit.providers.basic_provider import BasicSimulator
from qiskit_ibm_runtime.exceptions import RuntimeInvalidStateError, RuntimeJobMaxTimeoutError

import qifqipm
from qifqipm import limits

TINY = qifqipm.Problem([[2]], [-2], lb=0)
ONE_CIRCUIT = {"max_iter": 1, "rounds": 1, "seed": 0}


@pytest.fixture(autouse=True)
def no_pause(monkeypatch):
    monkeypatch.setattr("qifqipm.quantum.devices.jobs._FIRST_PAUSE", 0.0)


class Remote(StatevectorSampler):
    """Its jobs are in this `state`, and raise these `errors` before they give their result."""

    def __init__(self, state, errors):
        super().__init__(seed=np.random.default_rng(0))
        self.state, self.errors, self.jobs = state, errors, []

    def run(self, pubs, *, shots=None):
        answers = [*self.errors, super().run(pubs, shots=shots).result()]
        self.jobs.append(Mock(**{"status.side_effect": [self.state] * 9}))
        self.jobs[-1].result.side_effect = answers
        return self.jobs[-1]


@pytest.mark.parametrize("state", ["QUEUED", JobStatus.RUNNING, "DONE", ConnectionError()])
def test_after_a_dropped_request_the_same_job_is_asked_again(state):
    sampler = Remote(state, [ConnectionError("dropped")] * 2)
    assert qifqipm.solve(TINY, backend=sampler, **ONE_CIRCUIT).iterations == 1
    assert [(job.result.call_count, job.cancel.called) for job in sampler.jobs] == [(3, False)]


@pytest.mark.parametrize(
    ("state", "error", "status"),
    [
        ("QUEUED", ConnectionError("dropped"), "stalled"),
        ("CANCELLED", RuntimeInvalidStateError("cancelled"), "stalled"),
        ("ERROR", RuntimeJobMaxTimeoutError("capped"), "stalled"),
        ("QUEUED", KeyboardInterrupt(), "interrupted"),
    ],
)
def test_a_job_that_has_not_failed_is_sent_once_and_not_left_queued(state, error, status):
    sampler = Remote(state, [error] * 9)
    result = qifqipm.solve(TINY, backend=sampler, dualize="auto", seed=0)
    assert (result.status, [job.cancel.called for job in sampler.jobs]) == (status, [True])
    assert str(error) in result.message


@pytest.mark.parametrize("state", ["ERROR", JobStatus.ERROR])
def test_a_job_that_has_failed_is_sent_again(state):
    sampler = Remote(state, [JobError("failed")])
    assert qifqipm.solve(TINY, backend=sampler, seed=0).status == "stalled"
    assert [job.result.call_count for job in sampler.jobs] == [1] * limits.JOB_ATTEMPTS


def test_shots_are_split_at_a_validators_limit():
    asked = []

    class Limited(BasicSimulator):
        def run(self, circuit, **options):
            asked.append(options["shots"])
            return super().run(circuit, **options)

    device = Limited()
    device.options.set_validator("shots", (1, 40))
    qifqipm.solve(TINY, backend=device, shots=100, **ONE_CIRCUIT)
    assert asked == [40, 40, 20]

"""The user's Qiskit sampler or backend, wrapped so that all kinds are run in the same way.

Qiskit's samplers, Aer's simulators and IBM's fake devices each keep their backend, noise model,
seed and limit on shots in a different place. `Runner` finds them. A *fake device* is a backend of
qiskit-ibm-runtime that simulates a real one from its calibration data. That package's sampler is in
*local mode* when it is given a fake device or an Aer simulator.
"""

import copy
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from typing import Any

import numpy as np
from qiskit.primitives import (
    BaseSamplerV2,
    BitArray,
    DataBin,
    PrimitiveResult,
    SamplerPubResult,
    StatevectorSampler,
)
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_aer.primitives import SamplerV2 as AerSampler

from qifqipm.errors import InputError, InputWarning
from qifqipm.quantum.devices.aer.simulation import require_device
from qifqipm.quantum.devices.jobs import state_of
from qifqipm.quantum.devices.sampler.coverage import STANDARD

#: A noise model with errors on more qubits than this is cut down to those that a circuit uses.
_LARGE_MODEL = 16


class Runner:
    """A sampler, with what is known about the machine behind it.

    Attributes
    ----------
    name
        Its name in results and messages.
    sampler
        The user's sampler, or their backend wrapped as one.
    backend
        The backend behind the sampler, or None if none was found.
    target
        The gates of the device. It is None for a simulator that takes any gate.
    model
        The noise model that Aer will apply, or None if there is none or it has no errors.
    ideal
        Whether the machine is known to have no noise.
    job_shots
        The most shots that one job may have, or None if there is no limit.
    twirled
        Whether the sampler can twirl its circuits, as IBM's can.
    """

    def __init__(self, runner: Any, rng: np.random.Generator) -> None:
        self.name = _name(runner)
        self.sampler = sampler = (
            _BackendAsSampler(runner) if isinstance(runner, BackendV2) else runner
        )
        self.backend = backend = _backend_of(sampler)
        if isinstance(backend, AerSimulator):
            require_device(backend)
        self.target = _target_of(backend)

        options, defaults = getattr(sampler, "options", None), getattr(backend, "options", {})
        self.twirled, simulated = hasattr(options, "twirling"), _is_simulated(backend)
        # The model that the user set on the backend. One in the sampler's options overrides it.
        self._backend_model = defaults.get("noise_model") if simulated else None
        model = _noise_model(options, backend) if simulated or backend is None else None
        self._applied_model = model
        self.model = None if model is None or model.is_ideal() else model
        self.ideal = not self.model and (simulated or isinstance(sampler, StatevectorSampler))
        # Aer's sampler is never split into jobs. It does not enforce a limit on shots, and with a
        # fixed seed every job would return the same counts.
        self.job_shots = None if isinstance(sampler, AerSampler) else _max_shots(backend)

        self._simulator_options = getattr(options, "simulator", None)
        # Find the options that take a seed. The seeds of the jobs are drawn from the seed that the
        # user gave their sampler, if there is one, and otherwise from the solve's generator.
        holders: tuple[Any, ...] = options, self._simulator_options
        self._seed_holders = [o for o in holders if simulated and hasattr(o, "seed_simulator")]
        given = [o.seed_simulator for o in self._seed_holders]
        given += [defaults.get("seed_simulator")] * (sampler is runner)
        self._rng = next((np.random.default_rng(s) for s in given if isinstance(s, int)), rng)

    @contextmanager
    def job_settings(self, qubits: set[int]) -> Iterator[None]:
        """Set the sampler's options for one job on these qubits, and restore them afterwards.

        A simulated job gets a seed of its own, where the options have one, so that no two jobs draw
        the same random numbers.

        In local mode, IBM's sampler runs on a copy of a fake device, and that copy replaces the
        user's noise model by the device's calibration. So the model is also put in the sampler's
        own options, in the versions that have an option for it. Where the model can be set for one
        job, a large one is cut down to the job's qubits.
        """
        changes: list[tuple[Any, str, Any]]
        changes = [
            (o, "seed_simulator", int(self._rng.integers(2**31))) for o in self._seed_holders
        ]
        model = self.model and _cut_down(self.model, qubits)
        if model is not self.model or self._backend_model is not None:
            holders = self._simulator_options, getattr(self.sampler, "options", None)
            applied = self._applied_model if model is None else model
            changes += [(o, "noise_model", applied) for o in holders if hasattr(o, "noise_model")]
        with ExitStack() as stack:
            for options, name, value in changes:
                stack.callback(setattr, options, name, getattr(options, name))
                setattr(options, name, value)
            yield

    def restore_model(self) -> bool:
        """Put the user's noise model back on the backend, and return whether that was needed.

        A fake device replaces the model by its own during its first job, so that job must be run
        again.
        """
        if self._backend_model is None or self.backend.options.noise_model is self._backend_model:
            return False
        self.backend.set_options(noise_model=self._backend_model)
        return True


class _BackendAsSampler(BaseSamplerV2):
    """Makes a backend look like a sampler, for jobs of one circuit.

    Qiskit's ``BackendSamplerV2`` is not used, for two reasons. It needs a record of each shot,
    which not every backend keeps, and it sends a simulator's seed to real devices too.
    """

    def __init__(self, backend: BackendV2) -> None:
        self.backend, self.options = backend, SimpleNamespace(seed_simulator=None, noise_model=None)
        self._has_taken_a_job = False

    def run(self, pubs: Any, *, shots: int | None = None) -> Any:
        (circuit,) = pubs
        options = {k: v for k, v in vars(self.options).items() if v is not None}
        if isinstance(self.backend, AerSimulator):  # cache blocking can crash the process
            options |= {"blocking_enable": False, "blocking_qubits": 0}
        try:
            job = self.backend.run(circuit, shots=shots, **options)
        except Exception as error:
            # A backend that has taken a job before may take one again, so let the caller retry.
            if self._has_taken_a_job:
                raise
            raise InputError(
                f"{self.backend.name} takes no job through run() ({error}); pass its provider's "
                "sampler as the backend"
            ) from error
        self._has_taken_a_job = True
        return _BackendJob(job, circuit.num_clbits)


class _BackendJob:
    """Makes a backend's job, whose shots have this many `bits`, look like a sampler's."""

    def __init__(self, job: Any, bits: int) -> None:
        self._job, self._bits, self._failed = job, bits, False

    def job_id(self) -> str:
        return str(self._job.job_id())

    def result(self) -> PrimitiveResult:
        result = self._job.result()
        self._failed = not getattr(result, "success", True)  # its status is then still DONE
        counts = result.get_counts()
        once = BitArray.from_samples(counts, self._bits)
        bits = BitArray(np.repeat(once.array, list(counts.values()), axis=0), once.num_bits)
        return PrimitiveResult([SamplerPubResult(DataBin(meas=bits))])

    def status(self) -> Any:
        return "ERROR" if self._failed else state_of(self._job)

    def cancel(self) -> None:
        self._job.cancel()


def is_ideal_statevector(runner: Any) -> bool:
    """Say whether this is a noiseless statevector ``AerSimulator`` with no device's constraints.

    Such a simulator takes whole multiplexers, so `devices.aer` can run the circuits on it, with no
    decomposition and no measuring of single shots.
    """
    if not isinstance(runner, AerSimulator):
        return False
    noise, method = runner.options.noise_model, runner.options.method
    ideal = (noise is None or noise.is_ideal()) and method in ("automatic", "statevector")
    return ideal and not runner.coupling_map and _target_of(runner) is None


def _is_aer_backend(backend: Any) -> bool:
    """Say whether a backend is one of Aer's simulators, or a subclass of one.

    Aer does not export their base class, so they are recognised by the package that defines them.
    """
    return any(kind.__module__.startswith("qiskit_aer.") for kind in type(backend).__mro__)


def _is_simulated(backend: Any) -> bool:
    """Say whether a backend is a simulator or a fake device.

    IBM's real devices have a simulator's options too, but their configuration tells them apart.
    """
    if _is_aer_backend(backend) or any(
        "fake_provider" in k.__module__ for k in type(backend).__mro__
    ):
        return True
    configuration = backend.configuration() if hasattr(backend, "configuration") else None
    has_seed = "seed_simulator" in getattr(backend, "options", {})
    return has_seed and bool(getattr(configuration, "simulator", True))


def _cut_down(model: NoiseModel, qubits: set[int]) -> NoiseModel:
    """Return a large model with only its errors on these qubits, and a small one as it is.

    Aer converts every error of the model for each job, which takes seconds for a whole device. The
    errors have no public view, so without these attributes the whole model is used.
    """
    gates = getattr(model, "_local_quantum_errors", None)
    readouts = getattr(model, "_local_readout_errors", None)
    if gates is None or readouts is None or len(model.noise_qubits) <= _LARGE_MODEL:
        return model

    def within(errors: dict[Any, Any]) -> dict[Any, Any]:
        return {where: error for where, error in errors.items() if qubits.issuperset(where)}

    cut = copy.copy(model)
    cut._local_quantum_errors = {name: within(errors) for name, errors in gates.items()}
    cut._local_readout_errors = within(readouts)
    return cut


def _backend_of(sampler: Any) -> Any:
    """Return the backend behind a sampler, or None if it cannot be found.

    A sampler may have it as a property or as a method, and Aer's has it only as a private
    attribute. Without it the sampler still runs, but its circuits are not fitted to the backend's
    noise.
    """
    found = getattr(sampler, "backend", None) or getattr(sampler, "_backend", None)
    found = found() if callable(found) else found
    return found if isinstance(found, BackendV2) else None


def _target_of(backend: Any) -> Target | None:
    """Return the gates that a backend accepts, or None if it is not limited to a device's."""
    target: Any = getattr(backend, "target", None)
    if not _is_aer_backend(backend):
        return target
    # An Aer simulator that was given no device's target builds a new one at every access.
    if backend.target is not target:
        return None
    # Of a device's gates, Aer takes only those that are also in its noise model's basis.
    taken, names = Target(num_qubits=target.num_qubits), backend.configuration().basis_gates
    for name in sorted(target.operation_names & {*names, "measure"} & STANDARD.keys()):
        taken.add_instruction(target.operation_from_name(name), dict(target[name]))
    return taken


def _noise_model(options: Any, backend: Any) -> NoiseModel | None:
    """Return the noise model that will be applied, given a sampler's `options` and its backend.

    The search follows Aer's: the options of the run come first, then the sampler's simulator
    options, then the backend's options, and last a fake device's calibration. A warning is given if
    the user has put a model where it will be ignored.
    """
    if "noise_model" in (run := getattr(options, "run_options", None) or {}):
        return run["noise_model"]
    model = getattr(getattr(options, "simulator", None), "noise_model", None)
    if isinstance(model, NoiseModel):
        return model
    defaults = getattr(backend, "options", {})
    model = defaults.get("noise_model")
    asked = (getattr(options, "backend_options", None) or {}).get("noise_model")
    if asked is not None and asked is not model:
        warnings.warn(
            "the noise model in the sampler's backend_options is not applied: Aer reads those only "
            "when it makes the sampler's simulator, and not in from_backend; put it in run_options",
            InputWarning,
            stacklevel=2,
        )
    local_mode = getattr(options, "simulator", None)  # of qiskit-ibm-runtime's sampler
    if (
        model
        and local_mode
        and not (hasattr(local_mode, "noise_model") or _is_aer_backend(backend))
    ):
        warnings.warn(
            "this sampler applies a fake device's calibration, and not the noise model that was "
            "set on it; give it AerSimulator.from_backend(device, noise_model=model) instead",
            InputWarning,
            stacklevel=2,
        )
        model = None
    if model is None and "noise_model" in defaults and not _is_aer_backend(backend):
        return NoiseModel.from_backend(backend)  # as a fake device will, at its first job
    return model


def _max_shots(backend: Any) -> int | None:
    """Return the most shots that the backend allows in one job, or None if it states no limit."""
    configuration = backend.configuration() if hasattr(backend, "configuration") else None
    stated = [getattr(holder, "max_shots", None) for holder in (backend, configuration)]
    # Qiskit's own way to state the limit is a validator, which is a range or a list of choices.
    allowed = getattr(getattr(backend, "options", None), "validator", {}).get("shots")
    stated += [max(allowed)] if isinstance(allowed, tuple | list) else []
    return min((int(limit) for limit in stated if limit), default=None)


def _name(runner: Any) -> str:
    if isinstance(runner, BackendV2):
        return "aer" if isinstance(runner, AerSimulator) else str(runner.name)
    package = type(runner).__module__.partition(".")[0]
    return ("Aer's " if package == "qiskit_aer" else "") + type(runner).__name__

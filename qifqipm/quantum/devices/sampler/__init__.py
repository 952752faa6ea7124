"""Circuits that are measured shot by shot, on a Qiskit sampler, a backend or a noisy simulator.

- `runner` wraps whatever the user gave as a sampler, and finds its noise model and its limit on
  shots.
- `coverage` reads which gates and qubits that noise model has errors on.
- `routing` transpiles a circuit to the device's gates and qubits, and keeps to the noisy ones, so
  that the circuit cannot escape the noise that the user asked for.
- `device` joins these. It decomposes, routes, splits the shots into jobs and retries, in the same
  way for every kind of sampler.

A user sees the following.

- A simulated backend, alone or in a ``BackendSamplerV2``, gets a new seed for each job. Those are
  drawn from the sampler's seed if it has one, and otherwise from the option `seed`.
- Shots beyond a backend's limit are split over several jobs.
- If a sampler runs more shots than were asked for, as IBM's does with twirling, all of them count
  in the cost, and a random subset of the size that was asked for is used.
- A job that fails is sent four times in all, and then the solve ends as ``stalled``, with its best
  iterate. `jobs.patient_result_of` says what happens to a job that has not itself failed.
- At `time_limit` or Ctrl-C, the current job is cancelled if it can be. A simulation that Aer has
  begun runs to its end first.
- A backend that takes no jobs through ``run``, or has too few working qubits, is refused.
- The noise model is looked for where Aer looks: in a sampler's ``run_options``, then in the
  simulator's options, and for a fake device in its calibration.
- A sampler of qiskit-ibm-runtime applies a fake device's calibration even if the user has set
  another model on the device. That model is passed through ``options.simulator.noise_model`` where
  the sampler has this option. Otherwise the user gets a warning, and should give the sampler
  ``AerSimulator.from_backend(device, noise_model=model)`` in place of the device.
"""

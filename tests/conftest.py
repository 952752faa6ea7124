import gc
import os

import matplotlib
import pytest
from hypothesis import settings

# The libraries make a million objects, which the garbage collector would search again and again.
gc.set_threshold(50_000)

matplotlib.use("agg")

settings.register_profile("quick", max_examples=40, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")

# The test processes share the cores, and Aer's threads would spin while they wait for one.
os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture
def ran(monkeypatch):
    """The queries and shots of every circuit that the emulator runs, seen from below the ledger."""
    from qifqipm.quantum.devices.emulator.device import Emulator

    seen = []

    def watched(measure):
        def run(self, circuit, shots):
            seen.append((circuit.queries, shots))
            return measure(self, circuit, shots)

        return run

    for name in ("counts", "readings"):
        monkeypatch.setattr(Emulator, name, watched(getattr(Emulator, name)))
    return seen

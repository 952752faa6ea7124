import os

import matplotlib
from hypothesis import settings

matplotlib.use("agg")

settings.register_profile("quick", max_examples=40, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")

# The test processes share the cores, and Aer's threads would spin while they wait for one.
os.environ.setdefault("OMP_NUM_THREADS", "1")

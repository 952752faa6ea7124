"""Convex quadratic programs by a simulated inexact feasible quantum interior point method.

Build a `Problem`, or `read` one from a file, and pass it to `solve`, which returns a `Result`.
`newton_circuit` gives the circuit of one iteration, and `resources` estimates what a solve would
cost on quantum hardware.
"""

import lazy_loader

from qifqipm._support.interrupts import careful_interrupts
from qifqipm._support.moved import forward_old_paths

__version__ = "0.5.0"

# __init__.pyi lists the public names. Each is imported on first use, so that `import qifqipm` and
# `qifqipm --help` are instant.
_load, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
__getattr__ = careful_interrupts()(_load)
# `import *` leaves out the modules, and the two classes that need optional dependencies.
__all__ = sorted(
    set(_names)
    - {"adapters", "analysis", "errors", "formats", "ipm", "limits", "newton", "problem", "quantum"}
    - {"CvxpySolver", "QuantumSVC"}
)

forward_old_paths()

"""Tools for studying the method. Each module is imported when it is first used.

`paper` has the paper's problem forms and parameters, and `bounds` measures its bounds on a run.
`instances` makes random problems with a known optimum, `estimates` prices a solve on
fault-tolerant hardware, and `plots` draws results.
"""

import lazy_loader

from qifqipm._support.interrupts import careful_interrupts

_load, __dir__, _ = lazy_loader.attach(
    __name__, ["bounds", "estimates", "instances", "paper", "plots", "starts"]
)
__getattr__ = careful_interrupts()(_load)

"""The physical qubits and running time of a solve on a surface-code machine.

Qualtran does the work. It searches over the code distance of the data qubits and over the two
distances of one magic-state factory. Its ``get_ccz2t_costs_from_grid_search`` follows a model
that it credits to Gidney and Fowler. With the constants below, the assumptions are these:

- A logical qubit of distance d fails with probability 10^(−(d + 3)/2) in each cycle.
- There is one factory, whose speed sets the running time. It has two levels of distillation, with
  distances up to 23 and 39. Each CCZ state that it makes serves one Toffoli or two T gates.
- Each logical qubit of the widest circuit takes 1.5 tiles of 2d² physical qubits, with d from 7.
- All shots run one after another.

Each of the factory's states has an error of at least 3e-14, so about 3e11 of them use up the
failure budget. "Out of reach" therefore describes only this factory and this budget. A third level
of distillation would allow more gates, and more factories would shorten the time at the cost of
more qubits. The budget is also strict, since a solve could tolerate a few faulty shots.
"""

from typing import NamedTuple

from qifqipm._support.extras import require
from qifqipm._support.interrupts import careful_interrupts

#: The probability that one physical operation fails.
_ERROR = 1e-3
#: The duration of one cycle of the surface code, in microseconds.
_CYCLE = 1.0
#: The probability that is allowed for a logical error anywhere in a solve, over all its shots.
_BUDGET = 0.01
#: The largest code distance that is tried for the data qubits. Qualtran's default of 33 can be too
#: small for a solve whose gates the factory could still supply.
_MAX_DISTANCE = 51

#: The assumptions, as a report's notes state them.
ASSUMED = (
    f"a surface code with physical errors of {_ERROR:g}, cycles of {_CYCLE:g} microsecond, one "
    f"factory and a {_BUDGET:.0%} chance of failure in the whole solve; QRAM is free"
)


class Physical(NamedTuple):
    """The size and running time of an error-corrected machine.

    `code` describes its code distances in words. If no machine meets the failure budget, `qubits`
    and `seconds` are None, and `code` says so.
    """

    qubits: int | None
    seconds: float | None
    code: str


def require_qualtran() -> None:
    """Raise an error that names the ``physical`` extra, unless Qualtran is installed."""
    require("qualtran.surface_code", "physical")


@careful_interrupts()
def surface_code(logical_qubits: float, toffolis: float, t_gates: float) -> Physical:
    """Return the machine with the least qubits × time that meets the failure budget.

    Parameters
    ----------
    logical_qubits
        The number of logical qubits in the widest circuit.
    toffolis
        The number of Toffoli gates, over all shots.
    t_gates
        The number of T gates that are not part of a Toffoli, over all shots.

    Examples
    --------
    >>> surface_code(100, 1e15, 0).code  # doctest: +SKIP
    'no code distance and factory meet the failure budget'
    """
    require_qualtran()
    if not logical_qubits:
        return Physical(0, 0.0, "no circuit needs a code")
    from qualtran import surface_code as model
    from qualtran.resource_counting import GateCounts

    try:
        cost, factory, data = model.get_ccz2t_costs_from_grid_search(
            n_logical_gates=GateCounts(t=round(t_gates), toffoli=round(toffolis)),
            n_algo_qubits=round(logical_qubits),
            phys_err=_ERROR,
            error_budget=_BUDGET,
            cycle_time_us=_CYCLE,
            data_block_iter=tuple(model.iter_simple_data_blocks(d_stop=_MAX_DISTANCE + 1)),
        )
    except (ValueError, OverflowError):  # raised when no machine meets the budget
        return Physical(None, None, "no code distance and factory meet the failure budget")
    levels = f"{factory.distillation_l1_d} and {factory.distillation_l2_d}"
    code = f"distance {data.data_d}, with a factory of distances {levels}"
    return Physical(cost.footprint, 3600 * cost.duration_hr, code)

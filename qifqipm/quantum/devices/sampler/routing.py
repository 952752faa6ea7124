"""Transpiling a circuit to a machine's gates and qubits.

A *link* is an ordered pair of qubits on which the machine can apply a two-qubit gate. Not every
link should be used. A device marks a broken one with an error rate of 1. And a noise model with
errors on particular qubits describes a device, even if the simulator would take a gate on any pair,
so a circuit on other pairs would escape the noise that the user asked for.

So a circuit is transpiled in two steps. First it is routed as CNOTs within a *region*, the largest
connected set of usable links, where Qiskit picks the qubits with the lowest error rates. Then it is
translated to the machine's own gates, where it stands. One step would not do, because Qiskit cannot
reverse a gate's direction on a device that mixes kinds of two-qubit gate.
"""

from collections import defaultdict
from itertools import permutations
from typing import Any, NamedTuple

from qiskit import QuantumCircuit, QuantumRegister, transpile
from qiskit.transpiler import CouplingMap, InstructionProperties, Target

from qifqipm.errors import InputError
from qifqipm.quantum.devices.sampler.coverage import STANDARD, TWO_QUBIT, Coverage
from qifqipm.quantum.devices.sampler.runner import Runner
from qifqipm.quantum.gates.registers import Qubits

#: The two-qubit gate to use on each link.
Links = dict[Qubits, str]


class Region(NamedTuple):
    """Connected `qubits` of the machine, and the `links` among them."""

    qubits: list[int]
    links: Links


class Router:
    """Transpiles circuits for the machine behind a `runner`.

    It keeps to the gates and qubits on which `coverage` finds errors. If those are too few for the
    circuit, only the machine's own limits apply.
    """

    def __init__(self, coverage: Coverage, runner: Runner) -> None:
        self._coverage, self._runner, self._target = coverage, runner, runner.target
        self._coupling = runner.backend.coupling_map if runner.backend else None
        self._single = coverage.gates[:-1]
        if self._target is not None:
            names = self._target.operation_names & STANDARD.keys()
            self._single = sorted(name for name in names if STANDARD[name].num_qubits == 1)
        self._regions: dict[int, Region | None] = {}

    def routed(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Transpile a measured circuit of ``u`` and ``cx`` gates for the machine."""
        width, gates = circuit.num_qubits, self._coverage.gates
        if width not in self._regions:
            self._regions[width] = self._region(width)
        if not (region := self._regions[width]):
            if self._target is not None:
                return self._for_device(circuit, level=2)
            return circuit if gates == ["u", "cx"] else _transpile(circuit, 1, basis_gates=gates)
        circuit = _transpile(circuit, 2, target=self._target_of_cnots(region))
        if self._target is None:
            where: dict[str, dict[Qubits, None]] = defaultdict(dict)
            single = _on_each_qubit(region, *self._single, "measure")
            for qubits, name in [*region.links.items(), *single]:
                where[name][qubits] = None
            in_place = list(range(circuit.num_qubits))
            circuit = _transpile(circuit, 1, target=_target(region, where), initial_layout=in_place)
        size = max(region.qubits) + 1
        placed = QuantumCircuit(QuantumRegister(size, "q"), *circuit.cregs)
        placed.compose(circuit, region.qubits, inplace=True)
        if self._target is None:
            return placed
        return self._for_device(placed, level=1, initial_layout=list(range(size)))

    def _for_device(self, circuit: QuantumCircuit, level: int, **options: Any) -> QuantumCircuit:
        """Transpile for the device. Given the backend too, Qiskit runs its own stages."""
        backend = self._runner.backend
        backend = backend if backend.target is self._target else None
        return _transpile(circuit, level, backend=backend, target=self._target, **options)

    def _region(self, width: int) -> Region | None:
        """Return a region of at least `width` qubits, or None if the machine needs or has none.

        Links are preferred whose qubits have their errors on one-qubit gates and measurements too.
        """
        coverage = self._coverage
        if not (coverage.qubits or self._coupling):
            return None
        links = self._links(width)
        working = {pair: gate for pair, gate in links.items() if self._error(gate, pair) != 1}
        noisy = {p: gate for p, gate in working.items() if not coverage.lacks_error(gate, p)}
        single = [*self._single, "measure"]
        fully_noisy = {
            pair: gate
            for pair, gate in noisy.items()
            if not any(coverage.lacks_error(name, (qubit,)) for name in single for qubit in pair)
        }
        choices = [fully_noisy, noisy, *[working] * bool(self._coupling)]
        regions = (_largest_connected(usable) for usable in choices if usable)
        region = next((region for region in regions if len(region.qubits) >= width), None)
        if region is None and working != links:
            name = self._runner.name
            raise InputError(f"{name} has no {width} qubits that are joined by working links")
        return region

    def _links(self, width: int) -> Links:
        """Return the machine's links, each with a gate that has an error there if any does."""
        coverage, target = self._coverage, self._target
        qubits = sorted(coverage.qubits | set(range(width)))
        pairs = self._coupling.get_edges() if self._coupling else permutations(qubits, 2)
        links = {}
        for pair in map(tuple, pairs):
            gates = [
                g for g in TWO_QUBIT if target is None or target.instruction_supported(g, pair)
            ]
            if gates:
                links[pair] = next((g for g in gates if coverage.has_error(g, pair)), gates[0])
        return links

    def _target_of_cnots(self, region: Region) -> Target:
        """Return the region as a machine of ``u`` and ``cx`` gates, with the device's error rates.

        A gate that has no calibration is taken to be as bad as the worst of its kind that has one.
        """
        kinds = {
            "cx": list(region.links.items()),
            "u": _on_each_qubit(region, "sx"),
            "measure": _on_each_qubit(region, "measure"),
        }
        where = {}
        for name, gates in kinds.items():
            errors = {qubits: self._error(gate, qubits) for qubits, gate in gates}
            worst = max((error for error in errors.values() if error is not None), default=None)
            where[name] = {
                qubits: InstructionProperties(error=worst if error is None else error)
                for qubits, error in errors.items()
            }
        return _target(region, where)

    def _error(self, name: str, qubits: Qubits) -> float | None:
        """Return the device's error rate for this gate, or None if it states none."""
        if self._target is None or name not in self._target:
            return None
        return getattr(self._target[name].get(qubits), "error", None)


def _transpile(circuit: QuantumCircuit, level: int, **options: Any) -> QuantumCircuit:
    """Call Qiskit's transpiler, with a seed that makes the routing repeatable."""
    return transpile(circuit, optimization_level=level, seed_transpiler=0, **options)


def _on_each_qubit(region: Region, *names: str) -> list[tuple[Qubits, str]]:
    return [((qubit,), name) for name in names for qubit in region.qubits]


def _largest_connected(links: Links) -> Region:
    graph = CouplingMap(list(links))
    qubits = sorted(graph.largest_connected_component())
    return Region(qubits, {pair: gate for pair, gate in links.items() if pair[0] in qubits})


def _target(region: Region, where: dict[str, dict[Qubits, Any]]) -> Target:
    """Return a ``Target`` whose qubit j is the region's j-th.

    `where` maps the name of each gate to the machine's qubits that have it, and their properties.
    """
    target, number = Target(num_qubits=len(region.qubits)), region.qubits.index
    for name, places in where.items():
        renumbered = {tuple(map(number, qubits)): value for qubits, value in places.items()}
        target.add_instruction(STANDARD[name], renumbered)
    return target

"""The README's table: five public problems, solved on Aer with the preset. `make table` runs it."""

from common import header, line, marks, objective_error

import qifqipm
from qifqipm.results.record import by_form
from testbed import public

rows = {row["name"]: row for row in public.expected("maros_meszaros", "netlib", "control")}
header("Problem", "Variables", "Qubits", "Iterations", "Simulated queries", "Hardware queries")
for name in "HS21", "LOTSCHD", "afiro", "HS118", "LIPMWALK0":
    problem = qifqipm.read(public.require(rows[name]["file"]))
    result = qifqipm.solve(problem, preset="no-pivots", backend="aer", tol=1e-7, seed=0)
    assert result.status == "optimal", result.message
    assert objective_error(result.objective, rows[name]) <= 1e-6, "not the published optimum"
    cost, winner = result.cost, by_form(result)[0]
    queries = f"{cost.simulated_queries:,}", f"{cost.hardware_queries:.1e}"
    line(name + marks(problem, result), winner[0].n, cost.qubits, result.iterations, *queries)

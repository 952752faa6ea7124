"""What `tableau` does classically, and how little it leaves for any linear solver to do."""

from common import header, line, public_set
from scipy.sparse.linalg import LinearOperator, gmres

import qifqipm


class CountingGmres:
    def __init__(self):
        self.products = 0

    def solve(self, system, rhs, accuracy):
        def product(vector):
            self.products += 1
            return system.matrix @ vector

        operator = LinearOperator(system.matrix.shape, product, dtype=float)
        return gmres(operator, rhs, rtol=accuracy, restart=system.n)[0]


header("problem", "n", "pivots", "as dense LUs", "GMRES's products", "queries on hardware")
for row in public_set("netlib", "maros_meszaros"):
    if row["name"] in ("afiro", "blend", "DUAL1"):
        problem, counter = qifqipm.read(row["path"]), CountingGmres()
        classical = qifqipm.solve(problem, backend=counter, precondition="tableau")
        options = {"encoding": "weighted", "precondition": "tableau", "seed": 0}
        result = qifqipm.solve(problem, backend="emulator", **options)
        assert classical.status == result.status == "optimal"
        n, cost = result.history[0].n, result.cost
        # A pivot updates two n × n tables at 2n² operations each, and an LU takes 2n³/3.
        lus = f"{cost.pivots * 4 * n**2 / (2 * n**3 / 3):.1f}"
        line(row["name"], n, cost.pivots, lus, counter.products, f"{cost.hardware_queries:.1e}")

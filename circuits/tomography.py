"""A Newton direction from counts: QSVT set against a reference state by one more qubit."""

from common import measure, newton_step, show

step = newton_step(degree=101)
show(step, "tomography", opened=True)
for shots, tolerance in ((10**3, 0.5), (10**6, 0.05)):
    measure(step, shots, tolerance)

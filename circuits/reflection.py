"""Dalzell's linear solver: one even polynomial reflects a spare basis state about a kernel."""

from common import measure, newton_step, show

step = newton_step(qlsa="reflection")
print(f"pilot runs set t = {step.inversion.t:.1f}, a little above α‖z‖/‖r‖")
show(step, "reflection")
measure(step, 10**6, 0.3)

"""The summary of a result: the labelled lines that ``print(result)`` and the command show."""

from qifqipm import catalogue
from qifqipm.catalogue import OWN
from qifqipm.problem.certificates import Certificate
from qifqipm.results.record import Iteration, Record, by_form


def ending(result: Record) -> str:
    """Return the status to show, or the message if the paper's stopping rule ended the solve."""
    return result.message if result.stopping_rule else result.status


def summarise(result: Record, variables: int) -> list[tuple[str, str]]:
    """Return the summary as (label, text) pairs, with at most `variables` entries of x."""
    rows = [("problem", result.name)] if result.name else []
    status = ending(result)
    rows.append(
        ("status", status if result.message in ("", status) else f"{status} ({result.message})")
    )
    if result.objective is not None:
        rows.append(("objective", f"{result.objective:.10g}"))
    if r := result.residuals:
        rows.append(("residuals", f"primal {r.primal:.1e}, dual {r.dual:.1e}, gap {r.gap:.1e}"))
    if result.certificate:
        rows.append(("certificate", _certificate_text(result, result.certificate)))
    built_in_solver = "encoding" in result.options  # it is absent if the user's own solver ran
    rows.append(("backend", f"{result.backend} ({_what_ran(result)}), seed {result.seed}"))
    kinds = "noise_model", "depolarizing", "readout_error", "mitigate"
    if noise := [f"{kind}: {result.options[kind]}" for kind in kinds if result.options.get(kind)]:
        rows.append(("noise", "; ".join(noise)))
    if result.history and "method" in result.options:
        method, scaling = (
            _option_text(result.options, name) for name in ("method", "precondition")
        )
        rows.append(("method", f"{method}, with precondition {scaling}"))
    if result.form and result.history:
        rows.append(("form", form_text(result)))
    cost = result.cost
    work = f"{result.iterations} in {result.seconds:.2f} s, with {cost.pivots:,} classical pivots"
    rows.append(("iterations", work))
    if cost.products:
        rows.append(("classical", f"{cost.products:,} matrix-vector products inside the loop"))
    if cost.circuits:
        size = f"up to {cost.qubits} qubits and degree {cost.max_degree:,}"
        rows.append(("circuits", f"{cost.circuits:,}, {size}, {cost.shots:.2e} shots"))
        hardware = f"{cost.hardware_queries:.2e} on hardware"
        rows.append(("queries", f"{cost.simulated_queries:,} simulated, {hardware}"))
    if cost.two_qubit_gates:
        rows.append(("gates", f"up to {cost.two_qubit_gates:,} two-qubit gates in a circuit"))
    if ran := [h for h in result.history if built_in_solver and h.qubits]:
        rows += _circuit_rows(ran, result.options)
    if kappas := [h.true_kappa for h in result.history if h.true_kappa]:
        rows.append(
            ("true kappa", f"{min(kappas):.3g} to {max(kappas):.3g}, of the paper's matrix")
        )
    if kappas := [h.scaled_kappa for h in result.history if h.scaled_kappa]:
        rows.append(
            ("true α/σ", f"{min(kappas):.3g} to {max(kappas):.3g}, of the circuit's matrix")
        )
    if result.x is not None and variables:
        rows += [
            (f"  {_variable_name(result, j)}", f"{v:.8g}")
            for j, v in enumerate(result.x[:variables])
        ]
        if len(result.x) > variables:
            rows.append(("  ...", f"and {len(result.x) - variables:,} more variables"))
    return rows


def form_text(result: Record) -> str:
    """Say which form gave the answer, and how much of the work was the other's."""
    lost, text = by_form(result)[1], f"the {result.form} gave the best point"
    if result.status.proved:
        text = f"the {result.form} was solved, and checked on the problem as given"
    if lost:
        other = "primal" if result.form == "dual" else "dual"
        text += f"; the cost includes the {other}'s {len(lost)} iteration{'s' * (len(lost) > 1)}"
    return text


def _what_ran(result: Record) -> str:
    """Return a few words on how the backend produced its solutions."""
    if result.shot_by_shot or "noise_model" in result.options:
        return "whole circuits, with measured shots"
    if result.backend in catalogue.BACKENDS.built_in:
        return catalogue.BACKENDS.named(result.backend).description
    if result.backend == "presolve":
        return "classical"
    # An older saved result has no `shot_by_shot`. There, a sampler is recognised by its shots.
    return "measured shots" if "encoding" in result.options and result.cost.shots else OWN


def _circuit_rows(ran: list[Iteration], options: dict[str, object]) -> list[tuple[str, str]]:
    """Return the rows that describe the circuits, from the iterations that `ran` one.

    They say how often the circuit had the paper's four factors, how its leaves (the block-encodings
    made directly from a matrix's entries) were built, and which solver and tomography it used.
    """
    feasible = catalogue.METHODS.named(options.get("method")).feasible
    # An older saved result has no `factors`. There, a feasible method had all four factors unless
    # its preconditioner was the tableau.
    counts = (h.factors or 4 * (feasible and h.preconditioner != "tableau") for h in ran)
    whole = sum(count == 4 for count in counts)
    rows = [("factors", f"all four of M1 to M4 in {whole:,} of {len(ran):,} iterations")]
    leaves = catalogue.ENCODINGS.named(options["encoding"])
    rows.append(("leaves", f"{leaves.name} ({leaves.description})"))
    solver = catalogue.SOLVERS.named(options.get("qlsa"))
    reader = catalogue.TOMOGRAPHIES.named(options.get("tomography", "sampling"))
    solving, reading = (part.description.format(part.name) for part in (solver, reader))
    return [*rows, ("solver", f"{solving}, read by {reading}")]


def _option_text(options: dict[str, object], option: str) -> str:
    """Return the name of an option's value, with a remark if it is the user's own."""
    name = str(options[option])
    return name if name in catalogue.STORED_BY_NAME[option].built_in else f"{name} ({OWN})"


def _variable_name(result: Record, j: int) -> str:
    return result.variable_names[j] if result.variable_names else f"x[{j}]"


def _certificate_text(result: Record, certificate: Certificate) -> str:
    """Return a description of the certificate."""
    if certificate.crossed is not None:
        j = certificate.crossed
        return f"the lower bound of {_variable_name(result, j)} is above its upper bound"
    if certificate.ray is not None:
        return "a ray from the feasible point below, checked on the problem"
    return "Farkas multipliers, checked on the problem"

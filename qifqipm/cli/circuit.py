"""``qifqipm circuit``, which draws or exports the circuit that solves one Newton system."""

import argparse
from pathlib import Path

import qifqipm
from qifqipm import limits
from qifqipm._support.extras import import_matplotlib, require
from qifqipm.cli.flags import add_model, add_solve_flags, number, solve_options
from qifqipm.cli.output import check_output, print_rows
from qifqipm.errors import InputError, LimitExceeded
from qifqipm.formats.text import write_atomically

HELP = "draw or export the circuit of a Newton step"
_PICTURES = ".png", ".svg", ".pdf"
_SUFFIXES = (".qpy", ".qasm", ".qasm3", *_PICTURES)


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument(
        "--iteration", type=number, default=1, metavar="K", help="the step to show (default 1)"
    )
    parser.add_argument(
        "--output",
        metavar="FILE",
        help="export as .qpy or .qasm (OpenQASM 3), or draw as .png, .svg or .pdf",
    )
    add_solve_flags(parser)


def run(parsed: argparse.Namespace) -> int:
    """Print the circuit's size, and then draw it as text or write it to ``--output``."""
    check_output(parsed.output, parsed.file)
    suffix = Path(parsed.output or "").suffix.lower()
    if parsed.output and suffix not in _SUFFIXES:
        raise InputError(f"{parsed.output}: the name must end in one of {', '.join(_SUFFIXES)}")
    if suffix in _PICTURES:
        import_matplotlib()
        require("matplotlib", "plot")
    problem, options = qifqipm.read(parsed.file), solve_options(parsed)
    options.setdefault("seed", 0)
    experiment = qifqipm.newton_circuit(problem, parsed.iteration, **options)
    inversion = experiment.inversion
    whose = f" (the {experiment.form})" if experiment.form else ""
    system = (
        f"iteration {parsed.iteration}{whose}, n = {inversion.system.n}, seed {options['seed']}"
    )
    size = f"{experiment.num_qubits} qubits, degree {experiment.queries:,}"
    scale = f"α = {inversion.alpha:.6g}, α/σ = {inversion.polynomial.kappa:.3g}"
    print_rows([("system", system), ("circuit", size), ("encoding", scale)])
    try:
        if parsed.output:
            from qifqipm.quantum.export import export

            write_atomically(parsed.output, export(experiment, suffix))
            print_rows([("wrote", parsed.output)])
        else:
            print(f"\n{experiment.draw(opened=True)}")
    except LimitExceeded as error:
        # QPY is suggested only if the circuit is within the limit on its degree.
        qpy = ".qpy, " * (experiment.queries <= limits.AER_DEGREE)
        raise InputError(f"{error}; try {qpy}a smaller problem or the default options") from None
    return 0

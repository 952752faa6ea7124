"""The entry point of the ``qifqipm`` command.

It parses the arguments and runs a subcommand. Bad input is reported in one line, with no traceback.
"""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from qifqipm import __version__
from qifqipm._support import terminal
from qifqipm.cli import circuit, resources, solve, svm, sweep
from qifqipm.errors import InputError, MissingExtra

_COMMANDS = {"solve": solve, "svm": svm, "circuit": circuit, "resources": resources, "sweep": sweep}


class _Parser(argparse.ArgumentParser):
    """A parser that raises `InputError` instead of exiting, and fits its help to the terminal."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")

    def format_help(self) -> str:
        """Return the help, and wrap what argparse leaves too long, such as lists of choices."""
        columns, lines = terminal.width(sys.stdout), []
        for line in super().format_help().splitlines():
            text = terminal.printable(line, sys.stdout)
            pieces = terminal.wrapped(text, columns - 4) if len(text) > columns else [text]
            lines.append("\n    ".join(pieces))
        return "\n".join(lines) + "\n"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status.

    The status is 0 if the problem was solved, or was proved infeasible or unbounded. It is 1 if the
    command ended without such an answer, and 2 for bad input or a missing extra.
    """
    parser = _Parser(
        prog="qifqipm",
        description="Solve convex quadratic programs with a simulated quantum interior point "
        "method. The exit status is 0 for a proved answer, 1 for none and 2 for bad input.",
    )
    parser.add_argument("--version", action="version", version=f"qifqipm {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module in _COMMANDS.items():
        command = commands.add_parser(name, help=module.HELP, description=module.HELP)
        module.configure(command)
        command.set_defaults(run=module.run, parser=command)
    for stream in (sys.stdout, sys.stderr):
        # Spell symbols such as ≤ in ASCII where the stream's encoding lacks them.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=terminal.SPELL)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            warnings.filterwarnings("ignore", "The encoding .* limited charset")  # Qiskit's
            parsed, unknown = parser.parse_known_args(arguments)
            if unknown:
                parsed.parser.error(f"unrecognized arguments: {' '.join(unknown)}")
            status = parsed.run(parsed)
        sys.stdout.flush()
    except (InputError, MissingExtra) as error:
        _say("error", error)
        return 2
    except KeyboardInterrupt as error:
        _say("error", str(error) or "interrupted")
        return 1
    except BrokenPipeError:  # as in `qifqipm solve … | head`
        return 1
    except MemoryError as error:
        detail = f" ({error})" if str(error) else ""
        _say(
            "error",
            f"out of memory{detail}; a solve's matrices are dense, and grow as the square of the "
            "model's size, so try a smaller model or a machine with more memory",
        )
        return 1
    except OSError as error:
        _say("error", error)
        return 1
    finally:
        _abandon_closed_pipes()
    return status


def _abandon_closed_pipes() -> None:
    """Redirect standard output or error to the null device if it can no longer be flushed.

    Otherwise Python would try to flush it again at exit, and print an error about the broken pipe.
    """
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _say("warning", message)


def _say(level: str, message: object) -> None:
    """Print an error or a warning on standard error.

    It is wrapped on a terminal. Anywhere else it stays on one line, so that programs can parse it.
    """
    text = " ".join([f"qifqipm: {level}:", *str(message).splitlines()])
    terminal.say(text, wrap=sys.stderr.isatty())

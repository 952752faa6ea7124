"""Loads Qiskit safely. It is imported only on first use, since most of the package needs none."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module

from qifqipm._support.interrupts import careful_interrupts


@contextmanager
def using_qiskit() -> Iterator[None]:
    """Guard a block, or decorate a function, that may be the first to import Qiskit.

    Qiskit 2.6 crashes Python if the thread that first imported it has ended, as the threads of a
    web server do. So unless this is the main thread, the import is made by one that never ends.
    """
    if "qiskit" not in sys.modules and threading.current_thread() is not threading.main_thread():
        loaded = threading.Event()
        threading.Thread(target=_import_and_stay, args=(loaded,), daemon=True).start()
        loaded.wait()
    with careful_interrupts():
        yield


def _import_and_stay(loaded: threading.Event) -> None:
    with suppress(Exception):  # the caller's own import will then raise it
        import_module("qiskit")
    loaded.set()
    threading.Event().wait()

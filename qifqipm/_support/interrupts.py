"""Keeps Ctrl-C from doing lasting harm, and from being lost.

A `KeyboardInterrupt` in the middle of an import leaves a library half loaded, and no later import
repairs it. A first solve spends a second or two on imports, some of them deep inside Qiskit. So
while the package is at work, Ctrl-C waits for the end of any import that is under way.

It also waits while a job is handed to a pool of threads, as Aer's jobs are. A pool that is
interrupted between starting a thread and noting it down keeps Python from ever exiting.
"""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

#: How soon a Ctrl-C that had to wait is tried again.
_RETRY_SECONDS = 0.02


@contextmanager
def careful_interrupts(hold: bool = False) -> Iterator[None]:
    """Make Ctrl-C wait for the imports of this block to end, or with `hold` for the whole block.

    If a library catches the `KeyboardInterrupt`, or turns it into another error, it is raised again
    when the block ends. Only the main thread receives Ctrl-C, so in any other this does nothing.
    """
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(previous):
        yield
        return
    # The caller may itself be running within an import, which must not hold Ctrl-C back.
    outer, waiting, raised = _fragile_calls(sys._getframe()), False, False
    retry: threading.Timer | None = None

    def handle(number: int, frame: FrameType | None) -> None:
        nonlocal waiting, raised, retry
        if retry:
            retry.cancel()
        waiting = hold or _fragile_calls(frame) > outer
        if not waiting:
            raised = previous is signal.default_int_handler
            previous(number, frame)
        elif not hold:
            retry = threading.Timer(_RETRY_SECONDS, _thread.interrupt_main)
            retry.start()

    signal.signal(signal.SIGINT, handle)
    try:
        yield
    except KeyboardInterrupt:
        raised = False
        raise
    finally:
        hold = True
        if retry:
            retry.cancel()
            retry.join()
        signal.signal(signal.SIGINT, previous)
        if waiting or raised:
            previous(signal.SIGINT, None)


def _fragile_calls(frame: FrameType | None) -> int:
    """Count the frames of imports and of submissions to a pool, from `frame` outwards."""
    count = 0
    while frame:
        count += frame.f_globals.get("__name__", "").endswith("importlib._bootstrap")
        count += frame.f_code.co_qualname == "ThreadPoolExecutor.submit"
        frame = frame.f_back
    return count

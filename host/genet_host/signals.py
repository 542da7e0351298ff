"""Handles Ctrl-C and SIGTERM for the length of a block."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType


@contextmanager
def handled(number: int, handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    """Handle a signal within a block. In any thread but the main one this does nothing."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, before)


@contextmanager
def interrupts_deferred() -> Iterator[threading.Event]:
    """Turn Ctrl-C, or a SIGTERM that is handled like it, into a flag.

    A second Ctrl-C raises. A second SIGTERM does not, as supervisors often signal a group too.
    """
    interrupted = threading.Event()

    def defer(number: int, _: object) -> None:
        if number == signal.SIGINT and interrupted.is_set():
            raise KeyboardInterrupt
        interrupted.set()

    with ExitStack() as handlers:
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) is signal.default_int_handler:
                handlers.enter_context(handled(number, defer))
        yield interrupted

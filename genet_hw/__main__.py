"""The `genet` command, and `python -m genet_hw`. Ctrl-C ends it quietly at any moment.

It imports almost nothing before it has taken charge of Ctrl-C.
"""

import os
import sys

_INTERRUPTED = 130


def main() -> None:
    """Run the command line as this process, and exit with its status."""
    try:
        import signal
    except KeyboardInterrupt:
        _leave()
    # An import may swallow KeyboardInterrupt or turn it into another error. Nothing is lost yet.
    usual = signal.getsignal(signal.SIGINT)
    if usual is signal.default_int_handler:
        signal.signal(signal.SIGINT, _leave)
    if hasattr(signal, "pthread_sigmask"):  # ./run holds Ctrl-C back while Python starts
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
    from genet_hw import cli

    sys.unraisablehook = _leave_if_swallowed
    try:
        cli.main(when_loaded=lambda: signal.signal(signal.SIGINT, usual))
    except BaseException as error:
        signal.signal(signal.SIGINT, _leave)
        if _stems_from_interrupt(error):
            sys.exit(_INTERRUPTED)
        raise


def _leave(*_: object) -> None:
    """Exit at once, as interrupted."""
    os._exit(_INTERRUPTED)


def _leave_if_swallowed(unraisable: "sys.UnraisableHookArgs") -> None:
    """Exit on a Ctrl-C that fell in a finaliser, where Python would print it and go on."""
    if _stems_from_interrupt(unraisable.exc_value):
        _leave()
    sys.__unraisablehook__(unraisable)


def _stems_from_interrupt(error: BaseException | None) -> bool:
    """Tell whether Ctrl-C is the error, or led to it."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


if __name__ == "__main__":
    main()

"""Starts `edo`. It imports almost nothing at the top, so that Ctrl-C is handled from the first moment."""

import os
import signal
import sys

_INTERRUPTED = 130  # the shell's convention: 128 and the number of the signal
_WORDS = b"\nInterrupted. Each change was saved whole or not at all, and the command can be run again.\n"


def main() -> None:
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:  # as a shell leaves it for a background job
        signal.signal(signal.SIGINT, _interrupt)
    try:
        from gateway.cli.main import main as run_command

        run_command()
    except BaseException:
        # A library may turn the interrupt into an error of its own, so ask whether there was one.
        if signal.getsignal(signal.SIGINT) is not _give_up:
            raise
        sys.exit(_INTERRUPTED)
    finally:
        signal.signal(signal.SIGINT, signal.SIG_DFL)


def _interrupt(*_: object) -> None:
    """Unwinds the command, which rolls back its transaction and removes its drafts."""
    signal.signal(signal.SIGINT, _give_up)
    os.write(2, _WORDS)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # libraries print tracebacks of their own as they are unwound
    raise KeyboardInterrupt


def _give_up(*_: object) -> None:
    """A second Ctrl-C does not wait. The store is as safe as after a kill."""
    os._exit(_INTERRUPTED)


if __name__ == "__main__":
    main()

"""Stops an outside tool and removes its folder, if the process that called the tool is killed.

It runs as a program of its own for the length of one call. The caller writes the tool's process group to its standard
input, then 0 when the tool has ended, and kills it when the call is over. If that input closes first, the caller died.
"""

import os
import sys


def _clean_up_after_caller(folder: str) -> None:
    *_, group = 0, *map(int, sys.stdin.read().split())

    # Imported late, because nearly every run is ended before this line.
    import contextlib
    import shutil
    import signal

    if group:
        with contextlib.suppress(OSError):
            os.killpg(group, signal.SIGKILL)
    shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _clean_up_after_caller(sys.argv[1])

"""Remembering what each thread was working on when native code crashed the process.

Each thread writes its current work into a slot of one file. On a fault such as SIGSEGV, faulthandler appends a report
that names the thread. A kill from outside writes no report, so no work is blamed for it.
"""

import faulthandler
import fcntl
import os
import re
import secrets
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

FOLDER = "running"
_SLOT, _SLOTS = 96, 512
_descriptor: int | None = None
_slots: dict[int, int] = {}
_lock = threading.Lock()


@contextmanager
def working_on(kind: str, item_id: str) -> Iterator[None]:
    _write(f"{kind} {item_id}")
    try:
        yield
    finally:
        _write("idle -")


@contextmanager
def recording(folder: Path) -> Iterator[None]:
    global _descriptor
    folder.mkdir(exist_ok=True)
    path = folder / f"{secrets.token_hex(8)}.box"
    with path.with_suffix(".new").open("wb", buffering=0) as file:
        fcntl.flock(file, fcntl.LOCK_EX)  # while it is held, the process lives
        Path(file.name).rename(path)
        file.write(b"\n" * (_SLOT * _SLOTS))  # the crash report follows the slots
        was_enabled = faulthandler.is_enabled()
        faulthandler.enable(file)
        _descriptor = file.fileno()
        try:
            yield
        finally:
            _descriptor = None
            faulthandler.enable(2) if was_enabled else faulthandler.disable()
            path.unlink()


def earlier_crashes(folder: Path) -> Iterator[tuple[str, str, str]]:
    """The kind, id and report of each piece of work that crashed an earlier process. Each is given once."""
    for path in folder.glob("*.box"):
        try:
            with path.open("r+b") as file:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                slots, report = file.read(_SLOT * _SLOTS).decode(), file.read().decode(errors="replace")
                crashed = re.search(r"Current thread 0x0*(\w+)", report)
                if crashed and (work := re.search(rf"^{crashed[1]} (\S+) (\S+)", slots, re.MULTILINE)):
                    yield work[1], work[2], report
                path.unlink()
        except (BlockingIOError, FileNotFoundError):
            continue


def _write(work: str) -> None:
    if (descriptor := _descriptor) is not None:
        thread = threading.get_ident()
        with _lock:
            slot = _slots.setdefault(thread, len(_slots) % _SLOTS)
        with suppress(OSError):  # a full disk must not stop the work itself
            os.pwrite(descriptor, f"{thread:x} {work}".ljust(_SLOT - 1).encode() + b"\n", slot * _SLOT)

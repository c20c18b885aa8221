"""Limiting how many calls of one tool run at once, among all threads and processes of this machine.

A slot is a locked file. The kernel frees the lock when its holder dies, so a crash never keeps a slot.
"""

import fcntl
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

_POLL_SECONDS = 0.002


@contextmanager
def private_folder(tool_folder: Path, slots: int, patience_seconds: float) -> Iterator[Path]:
    """Wait for a free slot, and lend an empty folder for one call. Raises TimeoutError if no slot comes free."""
    with _take_slot(tool_folder, slots, patience_seconds) as slot:
        _remove_folders_of(slot)
        try:
            # A new name each time, so that a late write by an earlier call cannot pass for this call's output.
            yield Path(tempfile.mkdtemp(dir=tool_folder, prefix=f"{Path(slot.name).stem}."))
        finally:
            _remove_folders_of(slot)


def remove_leftovers(tool_folder: Path) -> None:
    """Remove the folders of calls that a power cut interrupted. Calls that are running are left alone."""
    for path in tool_folder.glob("slot-*.lock"):
        if slot := _lock_if_free(path):
            with slot:
                _remove_folders_of(slot)


def _take_slot(tool_folder: Path, slots: int, patience_seconds: float) -> IO[bytes]:
    # Callers line up at one more lock, so that a busy daemon does not keep the slots from a command.
    with (tool_folder / "queue.lock").open("ab") as queue:
        fcntl.flock(queue, fcntl.LOCK_EX)
        deadline = time.monotonic() + patience_seconds
        while time.monotonic() < deadline:
            for number in range(slots):
                if slot := _lock_if_free(tool_folder / f"slot-{number}.lock"):
                    return slot
            time.sleep(_POLL_SECONDS)
    raise TimeoutError


def _lock_if_free(path: Path) -> IO[bytes] | None:
    file = path.open("ab")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        return None
    return file


def _remove_folders_of(slot: IO[bytes]) -> None:
    lock = Path(slot.name)
    for each in lock.parent.glob(f"{lock.stem}.*/"):
        shutil.rmtree(each, ignore_errors=True)

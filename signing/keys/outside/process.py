"""Running an outside tool once: with no shell, no terminal and none of our secrets, and for a limited time."""

import mmap
import os
import re
import shutil
import signal
import stat
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from signing.cms.containers import MAX_STRUCTURE
from signing.encoding import ber
from signing.errors import SigningError
from signing.keys.outside import watchdog, words
from signing.pki.certificates import Certificate

MAX_PRINTED_MIB = 1
_FILES = {"{input}": "input", "{output}": "output", "{cert}": "recipient.cer"}
_PLACEHOLDER = re.compile("|".join(map(re.escape, _FILES)))
# Our settings, the credentials of the database and the storage, and the means to open a window that asks for a PIN.
_WITHHELD_VARIABLES = ("EDO_", "PG", "AWS_", "CREDENTIALS_DIRECTORY", "DISPLAY", "WAYLAND_DISPLAY")
_SMALL = 1 << 20
_POLL_SECONDS = 0.002


@dataclass(frozen=True)
class Request:
    content: Iterable[bytes]
    recipient: Certificate | None = None


@dataclass(frozen=True)
class Reply:
    """What one run left. The output is not checked yet, and stays readable after its file is removed."""

    output: ber.Buffer = b""
    words: str = ""
    fault: SigningError | None = None


class Workspace:
    """A private folder in which to run the tool. If our process is killed, a watchdog stops the tool and removes it."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._watchdog = subprocess.Popen(
            [sys.executable, "-I", "-S", watchdog.__file__, str(folder)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            bufsize=0,
            env=_environment(),
            start_new_session=True,
        )

    def close(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
        with self._watchdog:
            self._watchdog.kill()

    def run(self, command: Sequence[str], request: Request, timeout_seconds: float) -> Reply:
        folder = Path(tempfile.mkdtemp(dir=self._folder))
        size = _write(folder / _FILES["{input}"], request.content)
        if request.recipient:
            _write(folder / _FILES["{cert}"], [request.recipient.pem])
        output = folder / _FILES["{output}"]
        with tempfile.TemporaryFile(dir=folder) as printed:
            try:
                process = _start(command, folder, printed)
                try:
                    self._tell_watchdog(process.pid)
                    _wait(process, timeout_seconds, printed, output, most_output=2 * size + MAX_STRUCTURE)
                finally:
                    _kill_group(process)
                    self._tell_watchdog(0)
                if process.returncode:
                    raise SigningError("signer_failed", "It ended with status {status}.", status=process.returncode)
                return Reply(_read_output(output), _words(printed, command, folder))
            except SigningError as fault:
                return Reply(b"", _words(printed, command, folder), fault)

    def _tell_watchdog(self, group: int) -> None:
        assert self._watchdog.stdin
        self._watchdog.stdin.write(b"%d\n" % group)


def _start(command: Sequence[str], folder: Path, printed: IO[bytes]) -> subprocess.Popen[bytes]:
    line = [_PLACEHOLDER.sub(lambda found: str(folder / _FILES[found[0]]), word) for word in command]
    try:
        return subprocess.Popen(
            line,
            stdin=subprocess.DEVNULL,
            stdout=printed,
            stderr=printed,
            cwd=folder,
            env=_environment() | {"TMPDIR": str(folder)},
            umask=0o077,
            start_new_session=True,  # its own process group, and no terminal to prompt on
        )
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise SigningError(
            "signer_unavailable", "{program} does not start: {cause}.", program=command[0], cause=cause
        ) from None


def _kill_group(process: subprocess.Popen[bytes]) -> None:
    """The tool and all that it started. One that runs under another account cannot be killed, so the wait is short."""
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    with suppress(subprocess.TimeoutExpired):
        process.wait(1)


def _wait(process: subprocess.Popen[bytes], seconds: float, printed: IO[bytes], output: Path, most_output: int) -> None:
    deadline = time.monotonic() + seconds
    # WNOWAIT leaves the ended process in place, so that its id is not given to another before we kill its group.
    while not os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
        if time.monotonic() > deadline:
            raise SigningError("signer_unavailable", "It did not finish in {seconds:g} s.", seconds=seconds)
        if os.fstat(printed.fileno()).st_size > MAX_PRINTED_MIB << 20:
            raise SigningError(
                "signer_failed", "It printed over {most} MiB, perhaps repeating a question.", most=MAX_PRINTED_MIB
            )
        with suppress(FileNotFoundError):
            if output.stat().st_size > most_output:
                raise SigningError("signer_failed", "Its output grew far larger than its input.")
        time.sleep(_POLL_SECONDS)


def _environment() -> dict[str, str]:
    return {name: value for name, value in os.environ.items() if not name.upper().startswith(_WITHHELD_VARIABLES)}


def _write(path: Path, chunks: Iterable[bytes]) -> int:
    path.touch(0o600)
    with path.open("wb") as file:
        file.writelines(chunks)
        return file.tell()


def _read_output(path: Path) -> ber.Buffer:
    if not (os.path.lexists(path) and stat.S_ISREG(path.lstat().st_mode)):
        raise SigningError("signer_failed", "It ended with status 0, but wrote no output file.")
    with path.open("rb") as file:
        return file.read() if path.stat().st_size <= _SMALL else mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def _words(printed: IO[bytes], command: Sequence[str], folder: Path) -> str:
    """Without the folder's random name, so that the same failure reads the same each time."""
    printed.seek(max(0, printed.seek(0, os.SEEK_END) - 64 * words.MAX_LENGTH))
    return words.readable(printed.read().replace(os.fsencode(folder) + b"/", b""), command)

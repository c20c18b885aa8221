"""Starts real `edo` processes cheaply, by forking them from a parent that has already loaded the program.

`Forker` is the test's side. The parent is this file run as a program: it has no threads, so it may fork.
"""

import gc
import json
import os
import resource
import select
import signal
import subprocess
import sys
import threading
import traceback
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from importlib import import_module

from typer.testing import CliRunner

from gateway.__main__ import main
from gateway.cli.main import app
from gateway.clock import Clock
from tests.support import needs
from tests.support.shortcuts import take_shortcuts

_UNCAUGHT = 70
_LOADED_LATE = ("gateway.daemon.http", "gateway.web.app", "apscheduler.schedulers.background", "jinja2", "babel.dates")


class Forker:
    """Runs one command at a time. Its `pid` stays ours until the next one starts, so a late kill hits nobody else."""

    def __init__(self, parent, folder):
        self._parent, self._output, self._log = parent, folder / "answer.json", folder / "log.txt"
        self.pid = self.status = None

    def start(self, arguments, days_ahead, largest_file=None):
        self._output.write_bytes(b""), self._log.write_bytes(b"")
        request = json.dumps([arguments, self._output, self._log, days_ahead, largest_file], default=str)
        self._parent.stdin.write(f"{request}\n".encode())
        self.pid, self.status = int(self._parent.stdout.readline()), None

    def ends_within(self, seconds):
        """Whether the command and all its workers have ended by then."""
        if self.status is None and select.select([self._parent.stdout], [], [], seconds)[0]:
            self.status = int(self._parent.stdout.readline())
        return self.status is not None

    def kill(self, *, with_workers):
        with suppress(ProcessLookupError):
            (os.killpg if with_workers else os.kill)(self.pid, signal.SIGKILL)

    def wait(self):
        """The exit status, or minus the signal that ended it."""
        assert self.ends_within(120), f"it hangs: {self.log()}"
        assert self.status in (0, 1, -signal.SIGKILL), self.log()
        return self.status

    def answer(self):
        """What it printed, if it got that far."""
        with suppress(ValueError):
            return json.loads(self._output.read_bytes())

    def log(self):
        return self._log.read_text(errors="replace")


@contextmanager
def forking(folder, warm_up):
    """The parent first runs the command lines of `warm_up` itself, so that no child has modules to load."""
    line = [sys.executable, "-m", __name__, json.dumps(warm_up, default=str)]
    with subprocess.Popen(line, cwd=needs.ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as parent:
        assert parent.stdout.readline() == b"ready\n"
        yield Forker(parent, folder)


def _serve_requests(warm_up):
    take_shortcuts()
    for name in _LOADED_LATE:
        import_module(name)
    for arguments in warm_up:
        done = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert done.exit_code == 0, done.output
    assert threading.active_count() == 1
    gc.freeze()  # or each child would copy the parent's memory by looking through it for garbage
    print("ready", flush=True)
    pid = None
    for request in sys.stdin:
        if pid:
            os.waitpid(pid, 0)
        all_ended, held_open = os.pipe()
        if not (pid := os.fork()):
            os._exit(_run_command(*json.loads(request)))
        os.setpgid(pid, pid)
        print(pid, flush=True)
        os.close(held_open)
        if sys.stdin in select.select([all_ended, sys.stdin], [], [])[0]:  # the test has ended, and no daemon may stay
            os.killpg(pid, signal.SIGKILL)
            return
        os.close(all_ended)
        end = os.waitid(os.P_PID, pid, os.WEXITED | os.WNOWAIT)
        print(end.si_status if end.si_code == os.CLD_EXITED else -end.si_status, flush=True)


def _run_command(arguments, output, log, days_ahead, largest_file):
    try:
        os.setpgid(0, 0)
        os.dup2(os.open(output, os.O_WRONLY), 1), os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), 2)
        sys.stdout.reconfigure(line_buffering=True)  # as on a terminal: an id counts from the moment it is printed
        if largest_file:
            resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))
        Clock.now = lambda _: datetime.now(UTC) + timedelta(days=days_ahead)
        sys.argv = ["edo", *arguments]
        main()
    except SystemExit as end:
        return end.code or 0
    except BaseException:
        with suppress(OSError):
            traceback.print_exc()
    return _UNCAUGHT


if __name__ == "__main__":
    _serve_requests(json.loads(sys.argv[1]))

"""Choosing the moment of a kill, and counting what the kills hit."""

import signal
import threading
import time
from collections import Counter, defaultdict
from contextlib import suppress

_FULL_DISK_EVERY = 5  # runs
_SIGNS_OF_A_FULL_DISK = ("File too large", "disk I/O error", "disk is full")
_PATIENCE_ON_A_FULL_DISK = 3  # seconds; a daemon may wait for space in silence


class Killer:
    def __init__(self, forker, rng):
        self.forker, self._rng = forker, rng
        self.kills = Counter()  # by kind of work: the process had begun to write, and SIGKILL is what ended it
        self.runs = Counter()
        self.full_disks = 0  # runs that reported a write which the limit refused
        self._longest_wait = defaultdict(lambda: 0.05)

    def interrupt(self, work, home, arguments, days_ahead, client=None):
        """Runs a command, and kills it at a random moment after its first write. Returns its answer, if it gave one.

        On a full disk the wait starts only once a write has failed, or the kill would nearly always come first.
        A `client` is a function that gives a daemon its work. The wait then starts when the client calls `ready`.
        """
        forker, rng, before = self.forker, self._rng, _last_writes(home)
        largest_file = self._space_left(home) if self.runs.total() % _FULL_DISK_EVERY == 1 else None
        wait, with_workers = rng.random() * self._longest_wait[work], rng.random() < 0.5
        timer = threading.Timer(wait, forker.kill, kwargs={"with_workers": with_workers})
        forker.start(arguments, days_ahead, largest_file)
        try:
            if client:
                was_cut_short = client(ready=timer.start)
            elif largest_file:
                if self._comes_true(self._reports_a_full_disk, _PATIENCE_ON_A_FULL_DISK):
                    timer.start()
            elif self._comes_true(lambda: _last_writes(home) - before, 120):
                timer.start()
            if not (was_at_work := timer.ident is not None):
                forker.kill(with_workers=True)
            status = forker.wait()
        finally:
            timer.cancel()
            with suppress(RuntimeError):  # it was never started
                timer.join()
        is_hit = was_at_work and status == -signal.SIGKILL and (not client or was_cut_short)
        self.runs[work] += 1
        self.kills[work] += is_hit
        if largest_file:
            self.full_disks += self._reports_a_full_disk()
        else:
            assert status != 1 and "Traceback" not in forker.log(), (forker.answer(), forker.log())
            # Settles near the length of the work on this machine, so that kills fall all over it and a few after it.
            self._longest_wait[work] *= 1.15 if is_hit else 0.7 if was_at_work else 1
        return forker.answer()

    def _reports_a_full_disk(self):
        said = f"{self.forker.answer()} {self.forker.log()}"
        return any(each in said for each in _SIGNS_OF_A_FULL_DISK)

    def _comes_true(self, sign, seconds):
        """False if the command ends first."""
        give_up = time.monotonic() + seconds
        while not sign():
            if self.forker.ends_within(0.0005) or time.monotonic() > give_up:
                return False
        return True

    def _space_left(self, home):
        """A limit on the size of files. It stops a stored file, a commit or a checkpoint part of the way."""
        # SQLite needs 32 KiB for its index even to open the database.
        wal = home / "edo.sqlite3-wal"
        return self._rng.randint(33_000, 120_000) + self._rng.choice((0, wal.stat().st_size if wal.exists() else 0))


def _last_writes(home):
    """Changes when a file is staged or a transaction is written. Opening the database only makes an empty WAL."""
    writes = set()
    for path in (home / "blobs" / "staging", home / "edo.sqlite3-wal"):
        with suppress(FileNotFoundError):
            if (status := path.stat()).st_size or path.is_dir():
                writes.add((path, status.st_mtime_ns, status.st_size))
    return writes

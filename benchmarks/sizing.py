"""What one document costs: python -m benchmarks.sizing

The month-end job with GOST on SQLite, run inside this process and the workers that the daemon forks from it. The
sizing in docs/performance.md is arithmetic on these figures.
"""

import gc
import multiprocessing
import os
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

from typer.testing import CliRunner

from benchmarks import month_end
from benchmarks.measuring import machine
from benchmarks.sink import sink
from gateway.cli.main import app
from gateway.store.database import Database

COUNT = 2000


@contextmanager
def timing_writes() -> Iterator[Any]:
    """Yields the seconds for which write transactions have held the lock, in `value`. Forked workers add to it."""
    held = multiprocessing.Value("d")
    writing = Database.writing

    @contextmanager
    def timed(database: Database, **options: Any) -> Iterator[Any]:
        with writing(database, **options) as session:
            started = time.perf_counter()
            yield session
        with held.get_lock():
            held.value += time.perf_counter() - started

    with mock.patch.object(Database, "writing", timed):
        yield held


def main(folder: Path) -> None:
    gc.set_threshold(200_000, 20, 20)  # as the `edo` command sets it
    with sink() as (port, taken):
        month_end.make_keys(folder, "GOST")
        home = month_end.make_home(folder, port)
        manifest = month_end.make_manifest(folder, month_end.make_documents(folder, COUNT))
        started = sum(os.times()[:4])
        with timing_writes() as held:
            for line in (["send", "--manifest", str(manifest)], ["serve", "--until-idle"]):
                CliRunner().invoke(app, ["--home", str(home), *line], catch_exceptions=False)
        core = sum(os.times()[:4]) - started
        if taken.value != COUNT:
            raise SystemExit(f"The sink took {taken.value} messages, not {COUNT}.")
    sizes = [each.stat().st_size for each in (home / "blobs").glob("*/*")]
    print(f"On {machine()}, each of {COUNT:,} documents takes")
    print(f"  {1000 * held.value / COUNT:.1f} ms of the write transaction, and {1000 * core / COUNT:.1f} ms of a core;")
    print(f"  a message of {max(sizes) / 1024:.0f} KiB, and {sum(sizes) / COUNT / 1024:.0f} KiB of files.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

"""What one document costs: python -m benchmarks.sizing

The month-end job with GOST, run inside this one process, as a node of a cluster runs it. The sizing in
docs/performance.md is arithmetic on these figures.
"""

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
def timing_writes() -> Iterator[list[float]]:
    """Yields the seconds for which each write transaction held the lock."""
    turns: list[float] = []
    writing = Database.writing

    @contextmanager
    def timed(database: Database, **options: Any) -> Iterator[Any]:
        with writing(database, **options) as session:
            started = time.perf_counter()
            yield session
        turns.append(time.perf_counter() - started)

    with mock.patch.object(Database, "writing", timed):
        yield turns


def main(folder: Path) -> None:
    os.environ["EDO_GATEWAY__PROCESSES"] = "1"
    with sink() as (port, taken):
        month_end.make_keys(folder, "GOST")
        home = month_end.make_home(folder, port)
        manifest = month_end.make_manifest(folder, month_end.make_documents(folder, COUNT))
        started = time.process_time()
        with timing_writes() as turns:
            for line in (["send", "--manifest", str(manifest)], ["serve", "--until-idle"]):
                CliRunner().invoke(app, ["--home", str(home), *line], catch_exceptions=False)
        if taken.value != COUNT:
            raise SystemExit(f"The sink took {taken.value} messages, not {COUNT}.")
    core = time.process_time() - started
    sizes = [each.stat().st_size for each in (home / "blobs").glob("*/*")]
    print(f"On {machine()}, each of {COUNT:,} documents takes")
    print(f"  {1000 * sum(turns) / COUNT:.1f} ms of the write transaction, and {1000 * core / COUNT:.1f} ms of a core;")
    print(f"  a message of {max(sizes) / 1024:.0f} KiB, and {sum(sizes) / COUNT / 1024:.0f} KiB of files.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

"""A cluster against one machine: python -m benchmarks.cluster

The month-end job on SQLite, on one PostgreSQL node and on two. It starts a private PostgreSQL server, with fsync on.
The server and both nodes run on this machine, so a second node brings no more cores, only more connections. That is
why the job is also run against a relay that takes 50 ms to answer each message.
"""

import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks import month_end
from benchmarks.measuring import machine
from benchmarks.rivals import Row
from benchmarks.sink import sink
from tests.support.servers import postgresql_server

REPEATS = 3
JOBS = (("RSA", 0.0), ("GOST", 0.0), ("GOST", 0.05))  # the suite, and the relay's delay in seconds


def compare(folder: Path, rows: list[Row], delay: float, new_database: Callable[[], str]) -> str:
    runs = []
    with sink(delay) as (port, taken):
        for _ in range(REPEATS):
            layouts = [("", 1), *((f'[database]\nurl = "{new_database()}"\n', nodes) for nodes in (1, 2))]
            runs.append([month_end.job(folder, rows, port, taken, *each).seconds for each in layouts])
    alone, one, two = map(statistics.median, zip(*runs, strict=True))
    return (
        f"SQLite {alone:.1f} s; one node {one:.1f} s, {one / alone:.2f}× that; "
        f"two nodes {two:.1f} s, {two / one:.2f}× one."
    )


def main(root: Path) -> None:
    print(f"On {machine()}, 1,000 documents, the median of {REPEATS}:")
    rows = month_end.make_documents(root, 1000)
    with postgresql_server(fsync=True) as new_database:
        for suite, delay in JOBS:
            folder = Path(tempfile.mkdtemp(dir=root))
            month_end.make_keys(folder, suite)
            print(f"  {suite}, relay {delay * 1000:.0f} ms: {compare(folder, rows, delay, new_database)}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))

"""Checks the place where files are stored."""

import shutil
from collections.abc import Iterator

from gateway.home import Home
from gateway.operations.checks.finding import FAILED, OK, Finding
from gateway.store.label import require_label

_LEAST_FREE_GIB = 1


def check_disk(home: Home) -> Iterator[Finding]:
    with home.reading() as session:
        require_label(session, home.blobs)
    home.blobs.probe()
    free = shutil.disk_usage(home.blobs.root).free / (1 << 30)
    enough = free >= _LEAST_FREE_GIB
    yield Finding(
        OK if enough else FAILED, f"{free:.1f} GiB are free.", "" if enough else "Add space; see `edo archive purge`."
    )

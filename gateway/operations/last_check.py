"""The result of the last `edo audit verify`, for the console.

It is kept in a file and not in the journal, because checking an archive must not change it.
"""

import json
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from gateway.archive.integrity import IntegrityReport
from gateway.home import Home
from gateway.store.files import write_atomically

_FILE = "last-check.json"


@dataclass(frozen=True)
class LastCheck:
    at: datetime
    by: str
    problems: int
    entries: int
    files: int


def remember_check(home: Home, report: IntegrityReport) -> None:
    check = LastCheck(home.clock.now(), home.actor, len(report.problems), report.entries, report.blobs)
    with suppress(OSError):  # an auditor may check a copy that is mounted read-only
        write_atomically(home.path / _FILE, [json.dumps(vars(check), default=str).encode()])


def last_check(home: Home) -> LastCheck | None:
    try:
        saved = json.loads((home.path / _FILE).read_bytes())
    except FileNotFoundError:
        return None
    return LastCheck(**saved | {"at": datetime.fromisoformat(saved["at"])})

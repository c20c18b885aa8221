"""Whether a document could be accepted now."""

import shutil

from gateway.errors import Refusal
from gateway.home import Home
from gateway.settings import MIB
from gateway.store.label import label_digest

READY = "ok"
_LEAST_FREE = 100 * MIB


class Readiness:
    def __init__(self, home: Home) -> None:
        self._home = home
        self.suspect = "database_unavailable"  # the cause to give if `check` does not return

    def check(self) -> str:
        """READY, or the code of what stands in the way."""
        blobs = self._home.blobs
        try:
            self.suspect = "database_unavailable"
            with self._home.reading() as session:
                label = label_digest(session)
            self.suspect = "storage_unavailable"
            if not (label and blobs.exists(label)):
                return "storage_unavailable"
            return "disk_full" if shutil.disk_usage(blobs.root).free < _LEAST_FREE else READY
        except Refusal as refusal:
            return refusal.code
        except OSError:
            return "storage_unavailable"

"""The home: one folder's settings, database, blobs and keys, opened on behalf of an actor."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from sqlmodel import Session

from gateway.clock import Clock
from gateway.errors import Refusal
from gateway.settings import Settings, StorageSettings, load_settings
from gateway.store import schema
from gateway.store.blobs import Blobs
from gateway.store.database import Database
from gateway.store.journal import Change
from gateway.store.layout import DATABASE_FILE, SETTINGS_FILE
from gateway.store.term_start import TermStart, record_term_start, recorded_term_start
from signing.backends import choose_gost_backend


@dataclass(frozen=True)
class Home:
    path: Path
    settings: Settings
    database: Database
    blobs: Blobs
    clock: Clock
    actor: str

    @classmethod
    def open(cls, path: Path, actor: str, clock: Clock | None = None) -> Self:
        home = cls.locate(path, actor, clock)
        if not home.exists():
            home.close()
            raise Refusal("no_home", path=path)
        schema.migrate(home.database)
        if home.settings.archive.count_from_next_year:
            home._record_counting_from_next_year()
        return home

    @classmethod
    def locate(cls, path: Path, actor: str, clock: Clock | None = None, settings: Settings | None = None) -> Self:
        """Where the home is or would be. Touches nothing."""
        path = path.absolute()
        settings = settings or load_settings(path / SETTINGS_FILE)
        choose_gost_backend(settings.gost.backend)
        database = Database(settings.database.url, default_file=path / DATABASE_FILE)
        return cls(path, settings, database, _blobs(path, settings.storage), clock or Clock(), actor)

    def exists(self) -> bool:
        return self.database.may_exist() and schema.stored_revision(self.database) is not None

    def acting_as(self, actor: str) -> Self:
        return replace(self, actor=actor)

    def reading(self) -> AbstractContextManager[Session]:
        return self.database.reading()

    @contextmanager
    def change(self, *, dry_run: bool = False, slow: bool = False) -> Iterator[Change]:
        """Commits if the block ends normally; otherwise nothing of it is kept."""
        with self.database.writing(slow=slow) as session:
            change = Change(session, self.actor, self.clock.now())
            yield change
            if not dry_run:
                change.commit()

    @property
    def keys_folder(self) -> Path:
        return self.path / "keys"

    @property
    def schemas_folder(self) -> Path:
        return self.path / "schemas"

    def close(self) -> None:
        self.database.close()

    def _record_counting_from_next_year(self) -> None:
        """The setting may stand in one shell's environment only. In the database it binds every later purge."""
        with self.reading() as session:
            if recorded_term_start(session) is TermStart.NEXT_YEAR:
                return
        with self.change() as change:
            record_term_start(change, TermStart.NEXT_YEAR, "archive.count_from_next_year")


def _blobs(home: Path, settings: StorageSettings) -> Blobs:
    place = (settings.url or "blobs").removeprefix("file://")
    if place.startswith("s3://"):
        from gateway.store.s3 import Bucket

        return Bucket(home / "blobs", settings)
    if "://" in place:
        raise Refusal("bad_settings.storage_url")
    return Blobs(home / place)

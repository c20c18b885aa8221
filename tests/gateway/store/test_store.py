import hashlib
import json
import os
import stat
from unittest import mock

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import event
from sqlmodel import SQLModel

from gateway.errors import Refusal
from gateway.store.files import write_atomically
from gateway.store.tables.registry import Party
from tests.support.gateway import ENCRYPTED, PUBLIC, TO_CFR


def test_the_migrations_build_exactly_the_tables(gateway):
    with gateway.home() as home, home.reading() as session:
        ours = {"include_name": lambda name, kind, _: kind != "table" or not name.startswith("procrastinate")}
        assert compare_metadata(MigrationContext.configure(session.connection(), opts=ours), SQLModel.metadata) == []


def test_the_journal_is_one_chain_that_names_its_actors(gateway):
    document_id = gateway.send()
    gateway.serve()
    previous, story = "0" * 64, []
    for number, (body, digest) in enumerate(gateway.sql("SELECT body, hash FROM journal ORDER BY seq"), start=1):
        entry = json.loads(body)
        assert (entry["seq"], entry["previous"], entry["format"]) == (number, previous, 1)
        assert (previous := hashlib.sha256(body.encode()).hexdigest()) == digest
        if entry["subject"] == document_id:
            story.append((entry["action"], entry["actor"].partition(":")[0]))
    assert story == [("document.accepted", "user"), ("delivery.sealed", "daemon"), ("delivery.sent", "daemon")]


def test_a_failed_change_leaves_neither_row_nor_entry(gateway):
    before = gateway.sql("SELECT count(*) FROM journal")
    with gateway.home() as home, pytest.raises(Refusal), home.change() as change:
        change.record("party.added", "X", Party(code="X", role="so", name="X"))
        change.session.flush()
        raise Refusal("io_error.no_file", cause="A later step failed")
    assert gateway.sql("SELECT count(*) FROM journal") == before
    assert gateway.refusal("party", "show", "X")["code"] == "unknown_party"


@pytest.mark.sqlite
def test_a_home_from_a_newer_version_is_refused_untouched(gateway):
    gateway.sql("UPDATE alembic_version SET version_num = '9999'")
    before = (gateway.path / "edo.sqlite3").read_bytes()
    for arguments in (["init"], ["form", "list"], ["serve", "--until-idle"]):
        assert gateway.refusal(*arguments)["code"] == "newer_home"
    assert (gateway.path / "edo.sqlite3").read_bytes() == before


def test_an_altered_blob_is_never_sent_or_served(gateway, relay):
    public = gateway.send(PUBLIC)
    gateway.send()
    for blob in gateway.stored_files():
        gateway.forge(blob, b"forged")
    assert "was altered" in gateway.serve()["waiting"][0]["reason"] and relay.offered == []
    with gateway.site() as site:
        assert site.get(f"/api/v1/documents/{public}/content").status_code == 500


def test_another_storage_is_neither_written_to_nor_purged(gateway, clock):
    gateway.amend(ENCRYPTED, "--retention", "1 год")
    document_id = gateway.send(ENCRYPTED)
    gateway.serve()
    clock.advance(days=400)
    elsewhere = {"EDO_STORAGE__URL": str(gateway.folder / "typo")}
    with mock.patch.dict(os.environ, elsewhere):
        for line in (
            ["init"],
            ["send", gateway.file(), "--form", TO_CFR],
            ["archive", "purge", "--confirm"],
            ["serve"],
        ):
            assert "typo is not the storage of this database" in gateway.refusal(*line)["message"]
    (label,) = set((gateway.path / "blobs").glob("*/*")) - set(gateway.stored_files())
    label.unlink()
    assert gateway.edo("audit", "verify", status=1)["problems"][0]["code"] == "blob_missing"
    gateway.edo("init", "--relabel-storage")
    assert gateway.edo("archive", "purge", "--confirm")["documents"] == [document_id]


def test_settings_written_by_hand_become_private(make_gateway):
    gateway = make_gateway()
    (settings := gateway.path / "edo.toml").chmod(0o644)
    gateway.edo("init")
    assert settings.stat().st_mode & 0o777 == 0o640


@pytest.mark.sqlite
def test_sqlite_waits_for_the_disk_at_every_commit(gateway):
    """A build of SQLite may default to less, so the test starts each connection from OFF."""
    with gateway.home() as home:
        event.listen(
            home.database.engine, "connect", lambda each, _: each.execute("PRAGMA synchronous = 0"), insert=True
        )
        home.close()
        with home.reading() as session:
            assert session.connection().exec_driver_sql("PRAGMA synchronous").scalar() == 2  # FULL


@pytest.fixture
def synced(monkeypatch):
    """What each folder held when it was last fsynced."""
    held, fsync = {}, os.fsync

    def record(descriptor):
        fsync(descriptor)
        if stat.S_ISDIR((status := os.fstat(descriptor)).st_mode):
            held[status.st_ino] = [each.name for each in os.scandir(descriptor)]

    monkeypatch.setattr(os, "fsync", record)
    return lambda path: path.name in held.get(path.parent.stat().st_ino, ())


def test_a_folder_is_fsynced_after_a_document_is_put_in_it(gateway, synced):
    gateway.send()
    assert [synced(each) for each in gateway.stored_files()] == [True]


def test_a_folder_is_fsynced_after_an_output_is_put_in_it(tmp_path, synced):
    write_atomically(tmp_path / "act.html", [b"act"])
    assert synced(tmp_path / "act.html")

import base64
import hashlib
import json

import pytest
from python_calamine import CalamineWorkbook

from signing.cms import cades
from tests.support import pki
from tests.support.gateway import ENCRYPTED, PRIVATE, PUBLIC, TO_CFR, holder


@pytest.fixture
def used(gateway):
    gateway.send(TO_CFR), gateway.send(PRIVATE)
    gateway.serve()
    return gateway


def codes(gateway, *options):
    return {each["code"] for each in gateway.edo("audit", "verify", *options, status=1)["problems"]}


@pytest.mark.parametrize(
    ("statement", "code", "words"),
    [
        ("UPDATE document SET filename = 'other.xls'", "row_altered", "and is 'other.xls'"),
        pytest.param("UPDATE document SET accepted_at = 'now?'", "row_altered", "unreadable", marks=pytest.mark.sqlite),
        ("UPDATE delivery SET state = 'confirmed'", "row_altered", "state was"),
        ("UPDATE signature SET der = substr(der, 2)", "row_altered", "der was"),
        ("DELETE FROM evidence", "row_deleted", "evidence row"),
        ("INSERT INTO contract VALUES ('A', '2001-01-01')", "row_unjournalled", "contract row A"),
        ("UPDATE journal SET body = replace(body, 'daemon', 'nobody')", "journal_altered", "its hash"),
        ("UPDATE journal SET actor = 'nobody' WHERE seq = 5", "journal_altered", "entry 5"),
        ("DELETE FROM journal WHERE seq = 5", "journal_gap", "5 to 5"),
        (
            "DELETE FROM journal WHERE seq >= (SELECT min(seq) FROM journal WHERE action = 'delivery.sent')",
            "row_unjournalled",
            "cut off",
        ),
    ],
)
def test_tampering_with_the_database_is_named(used, statement, code, words):
    used.sql(statement)
    problems = used.edo("audit", "verify", status=1)["problems"]
    assert any(each["code"] == code and words in each["message"] for each in problems), problems


def test_an_altered_or_missing_blob_is_named(used):
    first, second, *_ = used.stored_files()
    used.forge(first, b"forged")
    second.unlink()
    assert codes(used) == {"blob_damaged", "blob_missing"}
    assert len(used.edo("backup", used.folder / "b.tar", status=1)["problems"]) == 2


def test_a_checkpoint_kept_elsewhere_catches_a_clean_cut_and_a_rewrite(gateway, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    gateway.configure("archive", checkpoint_copies=tmp_path / "elsewhere")
    gateway.edo("contract", "terminate", "A", "--on", "2030-01-01")
    gateway.serve()
    (kept,) = (tmp_path / "elsewhere").iterdir()
    assert gateway.edo("audit", "verify", "--checkpoint", kept)["checkpoints"] == 2
    (gateway.path / "checkpoints" / kept.name).unlink()
    for statement in ("journal WHERE seq >= (SELECT seq FROM journal WHERE subject = 'A')", "contract", "alert"):
        gateway.sql(f"DELETE FROM {statement}")
    assert codes(gateway) == {"journal_truncated"}
    gateway.sql("UPDATE journal_head SET (seq, hash) = (SELECT seq, hash FROM journal ORDER BY seq DESC LIMIT 1)")
    assert gateway.edo("audit", "verify")["ok"]
    assert codes(gateway, "--checkpoint", kept) == {"journal_truncated"}
    for year in range(2001, 2060):
        if (
            gateway.edo("audit", "log", "--limit", 1)[0]["seq"]
            < json.loads(json.loads(kept.read_text())["statement"])["seq"]
        ):
            gateway.edo("contract", "terminate", "A", "--on", f"{year}-01-01")
    assert codes(gateway, "--checkpoint", kept) == {"journal_rewritten"}
    kept.write_text(kept.read_text().replace("seq", "Seq"))
    assert codes(gateway, "--checkpoint", kept) == {"bad_checkpoint"}


def test_the_filters_and_summaries(gateway):
    file = gateway.file(name="=cmd().xls")
    first, second = gateway.send(ENCRYPTED, "--period", "2026-01", file=file), gateway.send(TO_CFR, "--contract", "A")
    gateway.send(PUBLIC)
    gateway.serve()
    queued, digest = gateway.send(PRIVATE, to="VOLGSBYT"), hashlib.sha256(file.read_bytes()).hexdigest()
    expected = {
        f"--form {TO_CFR}": {second},
        "--party severgen": {first},
        "--period 01.2026": {first},
        "--state queued": {queued},
        "--contract A": {second},
        f"--digest {digest[:12]}": {first},
        "--party CFR --until 2020-01-01": set(),
    }
    for options, documents in expected.items():
        for listing in ("receipts", "retention"):
            assert {each["id"] for each in gateway.edo("audit", listing, *options.split())} == documents, options
            assert sum(
                each["documents"] for each in gateway.edo("audit", listing, "--summary", *options.split())
            ) == len(documents)
        line = ["audit", "log", "--action", "document.accepted", *options.split()]
        assert {each["subject"] for each in gateway.edo(*line)} == documents
        assert sum(each["entries"] for each in gateway.edo(*line, "--summary")) == len(documents)
    assert [each["id"] for each in gateway.edo("audit", "receipts", "--unconfirmed")] == [second, first]
    gateway.edo("audit", "retention", "--output", gateway.folder / "r.xlsx")
    assert "=cmd().xls" in CalamineWorkbook.from_path(gateway.folder / "r.xlsx").get_sheet_by_index(0).to_python()[-1]


def test_a_checkpoint_must_be_signed_by_a_key_of_this_home(gateway, tmp_path):
    gateway.edo("audit", "checkpoint", "--output", path := tmp_path / "checkpoint.json")
    checkpoint = json.loads(path.read_text())
    signature = cades.sign([checkpoint["statement"].encode()], holder("rsa", "SEVERGEN").identity, pki.days(0))
    path.write_text(json.dumps(checkpoint | {"signature": base64.b64encode(signature).decode()}))
    assert codes(gateway, "--checkpoint", path) == {"bad_checkpoint"}


def test_a_copy_of_a_checkpoint_is_never_overwritten(gateway, tmp_path):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    gateway.configure("archive", checkpoint_copies=elsewhere)
    gateway.serve()
    (copy,) = elsewhere.iterdir()
    kept = copy.read_bytes()
    (gateway.path / "checkpoints" / copy.name).unlink()  # as someone would who has rewritten the journal
    gateway.edo("contract", "terminate", "A", "--on", "2030-01-01"), gateway.serve()
    assert copy.read_bytes() == kept != (gateway.path / "checkpoints" / copy.name).read_bytes()

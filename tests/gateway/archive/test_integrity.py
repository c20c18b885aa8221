import base64
import hashlib
import html
import json
import re
import subprocess
import tarfile
import zipfile

import pytest
from python_calamine import CalamineWorkbook

from signing.cms import cades
from tests.support import needs, pki
from tests.support.gateway import ENCRYPTED, PRIVATE, PUBLIC, TO_CFR, Gateway, authority, eventually, holder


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


def test_a_pack_checks_with_openssl_alone_and_tells_of_nobody_else(make_gateway, relay, suite, tmp_path):
    gateway = make_gateway(suite.name).set_up()
    gateway.edo("trust", "add", gateway.write("ca.crl", pki.crl(authority(suite.name).root)))
    file = gateway.file(name="Отчет 'за' $(январь).xls")
    with pki.StampService(suite.name, tmp_path).listening() as address:
        gateway.configure("timestamp", url=address)
        document_id, other = gateway.send(ENCRYPTED, file=file), gateway.send(ENCRYPTED, to="VOLGSBYT")
        gateway.serve()
        mail = next(each for each in relay.received if each.addresses == [gateway.address("SEVERGEN")])
        certificate, key = gateway.pair("SEVERGEN")
        made = gateway.edo("receipt", "make", gateway.write("m.eml", mail.content), "--cert", certificate, "--key", key)
        gateway.edo("receive", made["output"])
        gateway.edo("audit", "export", document_id, "--output", pack := tmp_path / "pack.zip")
    with zipfile.ZipFile(pack) as archive:
        archive.extractall(folder := tmp_path / "pack")
        members = {name: archive.read(name) for name in archive.namelist()}
    assert (members[f"document/{file.name}"], members["sent/1.eml"]) == (file.read_bytes(), mail.content)
    assert {"received/1-receipt.eml", "crls.pem", "form.json", "journal.jsonl", "stamp/token.der"} < members.keys()
    secrets = (other.encode(), b"VOLGSBYT", holder(suite.name, "VOLGSBYT").certificate.pem)
    assert not any(secret in data for secret in secrets for data in members.values())

    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "openssl").symlink_to(needs.program("openssl"))
    printed = html.unescape(re.search("<pre>(.*)</pre>", members["protocol.html"].decode(), re.DOTALL)[1])

    def check():
        return subprocess.run(
            ["/bin/sh", "-c", printed], cwd=folder, env={"PATH": tmp_path / "bin"}, capture_output=True
        )

    assert printed.count("\nopenssl ") == 4 and (done := check()).returncode == 0, done.stderr.decode()
    assert len(gateway.edo("verify", pack)["signers"]) == 3
    (folder / "form.json").write_text("{}")
    assert b"ALTERED: form.json" in check().stdout
    for forged in (members | {"form.json": b"{}"}, members | {"extra.txt": b""}, members | {"manifest.sha256": b""}):
        with zipfile.ZipFile(pack, "w") as archive:
            for name, data in forged.items():
                archive.writestr(name, data)
        assert gateway.edo("verify", pack, status=1)["intact"] is False


def test_a_backup_of_a_running_home_restores_paused(gateway, relay, tmp_path):
    gateway.configure("mail", password="hunter2", retry_initial_seconds=0.1, retry_max_seconds=0.1)
    gateway.configure("storage", url=gateway.path / "blobs")
    relay.rcpt_replies = {gateway.address("CFR"): ["451 later"] * 10_000}
    sent, queued = gateway.send(ENCRYPTED), gateway.send(TO_CFR)
    with gateway.daemon():
        eventually(lambda: gateway.state(sent) == "sent")
        gateway.edo("backup", bare := tmp_path / "bare.tar")
        gateway.edo("backup", full := tmp_path / "full.tar", "--with-keys")
    assert not re.search(b"PRIVATE KEY|hunter2", bare.read_bytes()) and full.stat().st_mode & 0o77 == 0
    assert gateway.refusal("restore", full)["code"] == "home_not_empty"

    relay.rcpt_replies, new = {}, Gateway(tmp_path / "new")
    assert new.refusal("restore", gateway.write("cut.tar", full.read_bytes()[:-20_000]))["code"] == "bad_backup"
    assert new.edo("restore", full)["ok"] and new.edo("show", sent) == gateway.edo("show", sent)
    assert "storage" not in (new.path / "edo.toml").read_text()
    assert "Restored" in new.serve()["paused"] and [each["id"] for each in new.edo("queue", "list")] == [queued]
    new.edo("queue", "resume")
    assert new.serve()["sent"] == 1 and new.edo("audit", "verify")["ok"]

    initialised = Gateway(tmp_path / "initialised")
    initialised.edo("init")
    assert initialised.edo("restore", bare)["keys"] == 0 and not list((initialised.path / "keys").iterdir())


def test_an_output_does_not_replace_a_file_of_another_kind(gateway):
    settings, checkpoint = gateway.path / "edo.toml", gateway.folder / "checkpoint.json"
    for _ in range(2):
        gateway.edo("backup", gateway.folder / "nightly.tar")
    gateway.edo("audit", "checkpoint", "--output", checkpoint)
    for line in (["backup", settings], ["audit", "checkpoint", "--output", checkpoint]):
        assert gateway.refusal(*line)["code"] == "bad_output"


@pytest.mark.parametrize("name", ["files/../outside", "files/keys/../../outside", "files//outside", "files/outside"])
def test_a_restore_refuses_a_path_that_no_backup_holds(gateway, tmp_path, name):
    gateway.edo("backup", good := tmp_path / "good.tar")
    with tarfile.open(good) as source, tarfile.open(forged := tmp_path / "forged.tar", "w") as target:
        for member in source:
            if member.name == "end.json":
                target.addfile(tarfile.TarInfo(name))
            target.addfile(member, source.extractfile(member))
    assert Gateway(tmp_path / "new").refusal("restore", forged)["code"] == "bad_backup"
    assert list(tmp_path.rglob("outside")) == []


def test_a_checkpoint_must_be_signed_by_a_key_of_this_home(gateway, tmp_path):
    gateway.edo("audit", "checkpoint", "--output", path := tmp_path / "checkpoint.json")
    checkpoint = json.loads(path.read_text())
    signature = cades.sign([checkpoint["statement"].encode()], holder("rsa", "SEVERGEN").identity, pki.days(0))
    path.write_text(json.dumps(checkpoint | {"signature": base64.b64encode(signature).decode()}))
    assert codes(gateway, "--checkpoint", path) == {"bad_checkpoint"}

import hashlib
import os
import re
import shutil
import tarfile
import tomllib

import pytest

from gateway.archive import strays
from gateway.archive.backups.settings import portable_settings
from gateway.archive.reread import Rereader
from gateway.operations.integrity import reread_status
from tests.support.gateway import ENCRYPTED, PRIVATE, PUBLIC, TO_CFR, Gateway, eventually


def stored(gateway, file):
    (path,) = gateway.path.rglob(hashlib.sha256(file.read_bytes()).hexdigest())
    return path


def backed_up(gateway):
    gateway.edo("backup", path := gateway.folder / "edo.tar")
    return path


def stray(gateway, clock, days_old=2):
    with gateway.home() as home:
        home.blobs.keep([staged := home.blobs.stage([b"left by a crash %d" % days_old])])
        moment = clock.now().timestamp() - days_old * 86400
        os.utime(path := home.blobs.path(staged.sha256), (moment, moment))
    return path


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


@pytest.mark.parametrize("is_missing", [False, True])
def test_a_failed_backup_replaces_nothing_and_can_still_be_restored(gateway, tmp_path, is_missing):
    gateway.send(file=(file := gateway.file()))
    good = (path := backed_up(gateway)).read_bytes()
    gateway.forge(stored(gateway, file), b"rotten")
    stored(gateway, file).unlink() if is_missing else None
    first, second = (gateway.edo("backup", path, status=1)["output"] for _ in range(2))
    assert path.read_bytes() == good and len({first, second, str(path)}) == 3
    assert [each["code"] for each in Gateway(tmp_path / "new").edo("restore", first, status=1)["problems"]] == [
        "blob_missing"
    ]


def test_a_file_for_many_parties_is_in_the_backup_once(gateway):
    file = gateway.file(PRIVATE)
    gateway.send(PRIVATE, file=file), gateway.send(PRIVATE, file=file, to="VOLGSBYT")
    with tarfile.open(backed_up(gateway)) as tar:
        assert tar.getnames().count(f"blobs/{stored(gateway, file).name}") == 1


def test_the_settings_of_an_outside_signer_survive_without_its_pin(tmp_path):
    command = ["cryptcp", "-pin", "1234", "{input}", "{output}"]
    (path := tmp_path / "edo.toml").write_text(
        f'[signers."крипто про"]\nsign = {command}\ntimeout_seconds = 5', "utf-8"
    )
    bare, full = (tomllib.loads(portable_settings(path, secrets).decode()) for secrets in (False, True))
    assert full == tomllib.loads(path.read_text("utf-8"))
    assert "1234" not in str(bare) and bare["signers"]["крипто про"]["timeout_seconds"] == 5


def test_a_restored_home_serves_no_party_and_purges_nothing_until_it_is_resumed(gateway, tmp_path, clock):
    gateway.amend(PRIVATE, "--retention", "1 месяц")
    url, token = f"/api/v1/documents/{gateway.send(PRIVATE)}/content", gateway.bearer("--party", "SEVERGEN")
    gateway.serve(), gateway.edo("backup", backup := tmp_path / "edo.tar", "--with-keys")
    new = Gateway(tmp_path / "new")
    warnings = " ".join(new.edo("restore", backup)["warnings"])
    assert all(each in warnings for each in ("withdrawn", "revoked", "Holds"))
    new.edo("queue", "pause")
    with new.site() as site:
        assert site.get(url, headers=token).status_code == 503
        clock.advance(days=40)
        assert new.refusal("archive", "purge", "--confirm")["code"] == "awaits_review"
        new.edo("queue", "resume")
        assert site.get(url, headers=token).status_code == 200


def test_repair_puts_back_what_is_damaged_or_missing_and_names_what_it_cannot(gateway):
    files = [gateway.file(PUBLIC) for _ in range(3)]
    for each in files[:2]:
        gateway.send(PUBLIC, file=each)
    backup = backed_up(gateway)
    gateway.send(PUBLIC, file=files[2])
    damaged, missing, too_new = (stored(gateway, each) for each in files)
    gateway.forge(damaged, b"rotten"), missing.unlink(), too_new.unlink()
    done = gateway.edo("archive", "repair", "--from", backup, status=1)
    assert (done["repaired"], done["missing"]) == (sorted([damaged.name, missing.name]), [too_new.name])
    assert [damaged.read_bytes(), missing.read_bytes()] == [each.read_bytes() for each in files[:2]]
    assert {each["subject"] for each in gateway.edo("audit", "log", "--action", "file.repaired")} == set(
        done["repaired"]
    )


def test_repair_fills_a_new_disk(gateway):
    gateway.send(), gateway.serve()
    backup = backed_up(gateway)
    shutil.rmtree(gateway.path / "blobs")
    assert len(gateway.edo("archive", "repair", "--from", backup)["repaired"]) == 3


def test_repair_takes_no_bad_copy_and_says_when_the_backup_is_cut_off(gateway):
    gateway.send(PUBLIC, file=(file := gateway.file(PUBLIC)))
    whole, content = backed_up(gateway).read_bytes(), file.read_bytes()
    gateway.forge(path := stored(gateway, file), b"rotten")
    for data, words in (
        (whole.replace(content, content[::-1]), "no good copy"),
        (whole[: whole.index(content) + 9], "cut off"),
    ):
        done = gateway.edo("archive", "repair", "--from", gateway.write("bad.tar", data), status=1)
        assert (done["missing"], path.read_bytes()) == ([path.name], b"rotten") and words in done["warnings"][0]
    assert gateway.refusal("archive", "repair", "--from", file)["code"] == "bad_backup"


def test_repair_never_brings_back_what_was_destroyed(gateway, clock):
    gateway.amend(PRIVATE, "--retention", "1 месяц")
    gateway.send(PRIVATE, file=(file := gateway.file(PRIVATE))), gateway.serve()
    path, backup = stored(gateway, file), backed_up(gateway)
    clock.advance(days=40)
    gateway.edo("archive", "purge", "--confirm")
    assert gateway.edo("archive", "repair", "--from", backup)["repaired"] == [] and not path.exists()


def test_the_daemon_rereads_a_little_at_a_time_and_alerts_once_on_damage(gateway, clock):
    gateway.configure("archive", reread_mib_per_minute=1)
    for number in range(3):
        gateway.send(
            PUBLIC,
            file=gateway.file(PUBLIC, content=b"<html><table>%d" % number + b" " * (1 << 20) + b"</table></html>"),
        )
    backup, last = backed_up(gateway), max(gateway.stored_files(), key=lambda path: path.name)
    gateway.forge(last, b"rotten")
    with gateway.home() as home:
        Rereader(home)()
        assert (reread_status(home).finished_at, gateway.alerts()) == (None, [])
        for _ in range(10):  # as after a restart each time, so more than one pass
            Rereader(home)()
        assert (reread_status(home).files, reread_status(home).damaged, gateway.alerts()) == (4, 1, ["archive_damaged"])
        gateway.edo("archive", "repair", "--from", backup)
        assert reread_status(home).damaged == 0


def test_only_an_old_file_that_nothing_needs_is_swept(gateway, clock):
    gateway.send()
    clock.advance(days=5)
    old, fresh, before = stray(gateway, clock), stray(gateway, clock, days_old=0), set(gateway.stored_files())
    assert gateway.edo("archive", "tidy")["files"] == [old.name] and old.exists()
    gateway.serve()
    assert before - set(gateway.stored_files()) == {old} and fresh.exists()


def test_a_file_that_came_to_be_needed_meanwhile_is_not_swept(gateway):
    gateway.send(file=(file := gateway.file()))
    with gateway.home() as home:
        assert strays.remove_strays(home, [stored(gateway, file).name]) == []


def test_the_file_of_a_deleted_row_is_not_swept(gateway, clock):
    gateway.send(), gateway.serve()
    gateway.sql("DELETE FROM sealed_copy")
    clock.advance(days=2)
    assert gateway.refusal("archive", "tidy", "--confirm")["code"] == "not_intact" and len(gateway.stored_files()) == 2


def test_in_a_restored_home_only_a_person_removes_unknown_files(gateway, tmp_path, clock):
    (new := Gateway(tmp_path / "new")).edo("restore", backed_up(gateway))
    path = stray(new, clock)
    assert new.refusal("archive", "tidy", "--confirm")["code"] == "awaits_review"
    new.edo("queue", "resume")
    with new.home() as home:
        strays.sweep_strays(home)
    assert path.exists() and new.alerts() == ["stray_files"]
    assert new.edo("archive", "tidy", "--confirm")["files"] == [path.name] and not path.exists()


def test_a_backup_that_lacks_a_table_is_refused(gateway, tmp_path):
    gateway.edo("hold", "add", "--party", "CFR", "--reason", "case")
    with tarfile.open(backed_up(gateway)) as source, tarfile.open(partial := tmp_path / "partial.tar", "w") as target:
        for member in (each for each in source if each.name != "tables/hold.jsonl"):
            target.addfile(member, source.extractfile(member))
    assert Gateway(tmp_path / "new").refusal("restore", partial)["code"] == "bad_backup"

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from gateway.demo import recipient
from tests.support import needs, openssl


def demo_without_the_engine(folder, *options, **variables):
    """In a process of its own, because a library that is loaded stays loaded."""
    (engines := folder / "no engines").mkdir()
    environment = {"OPENSSL_ENGINES": str(engines), "TMPDIR": str(folder), "PYTHONUTF8": "1", **variables}
    line = [sys.executable, "-m", "gateway", "demo", *options]
    done = subprocess.run(line, env=environment, cwd=needs.ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_it_uses_every_channel_and_of_the_shell_s_settings_only_the_back_end(gateway, monkeypatch, tmp_path):
    needs.gost_backend("gcrypt")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setenv("EDO_MAIL__PORT", "1")
    monkeypatch.setenv("EDO_GOST__BACKEND", "gcrypt")
    report = gateway.edo("demo")
    assert {each["channel"] for each in report["opened"]} == {"mail", "aspmailer", "site_private", "site_public"}
    assert len(report["receipts"]) == len(report["opened"])
    assert report["suite"] == "gost2012-256" and report["library"].startswith("libgcrypt")
    assert gateway.edo("audit", "receipts") == []


def test_it_fails_if_a_recipient_gets_other_bytes(gateway, monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    opened = recipient.open_mail
    monkeypatch.setattr(recipient, "open_mail", lambda *given: replace(opened(*given), content=b"other"))
    assert gateway.refusal("demo")["code"] == "demo_failed"


def test_without_the_engine_it_sends_gost_mail_that_openssl_with_the_engine_opens(tmp_path):
    needs.gost_backend("engine"), needs.gost_backend("gcrypt")
    report = json.loads(demo_without_the_engine(tmp_path, "--json"))
    assert report["suite"] == "gost2012-256" and report["library"].startswith("libgcrypt")
    folder = Path(report["folder"])
    mailed = [each for each in report["opened"] if each["channel"] in ("mail", "aspmailer")]
    assert {each["decrypted"] for each in mailed} == {True, False}
    for each in mailed:
        message = (folder / f"{each['id']}.eml").read_bytes()
        if each["decrypted"]:
            message = openssl.decrypt(message, folder / f"{each['party']}.crt", folder / f"{each['party']}.key")
        files = openssl.attachments(openssl.verify_message(message, folder / "ca.crt"))
        (tmp_path / "content").write_bytes(files[each["file"]])
        (tmp_path / "sig").write_bytes(files[f"{each['file']}.sig"])
        openssl.verify_detached(tmp_path / "content", tmp_path / "sig", folder / "ca.crt")


def test_with_neither_library_rsa_stands_in_and_the_packages_are_named(tmp_path):
    told = demo_without_the_engine(tmp_path, LIBGCRYPT_FORCE_FIPS_MODE="1")
    assert "RSA stands in" in told and "libgcrypt20" in told and "libengine-gost-openssl" in told

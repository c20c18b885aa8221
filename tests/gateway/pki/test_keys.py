import pytest

from gateway.errors import Refusal
from gateway.pki.key_sources import open_key
from tests.support import openssl
from tests.support.gateway import TO_CFR, holder


@pytest.mark.parametrize("encoding", ["PEM", "DER"])
def test_a_key_stays_under_its_passphrase(make_gateway, suite, encoding, monkeypatch):
    gateway = make_gateway(suite.name).set_up()
    certificate, key = gateway.pair("ATS")
    locked = gateway.folder / "locked"
    options = ["-v2", "aes256", "-passout", "pass:пароль", "-outform", encoding]
    openssl.openssl("pkcs8", "-topk8", "-in", key, "-out", locked, *options)
    add = ["key", "add", "--cert", certificate, "--key", locked]
    assert gateway.refusal(*add)["code"] == "passphrase_required"
    monkeypatch.setenv("EDO_KEYS__PASSPHRASE", "другой")
    assert gateway.refusal(*add)["code"] == "wrong_passphrase"
    monkeypatch.setenv("EDO_KEYS__PASSPHRASE", "пароль")
    gateway.edo(*add)
    (stored,) = (gateway.path / "keys").iterdir()
    assert stored.stat().st_mode & 0o777 == 0o600 and b"ENCRYPTED" in stored.read_bytes()

    monkeypatch.delenv("EDO_KEYS__PASSPHRASE")
    gateway.send(TO_CFR)
    assert "needs its passphrase" in gateway.serve()["waiting"][0]["reason"]
    (gateway.folder / "passphrase").write_text("пароль\r\n")
    gateway.edo(*add, "--passphrase-file", gateway.folder / "passphrase")
    run = gateway.run("serve", "--until-idle")
    assert "Sent 1" in run.stdout and "пароль" not in run.output


def test_a_key_must_match_its_certificate(make_gateway, suite):
    gateway = make_gateway(suite.name)
    gateway.edo("init")
    certificate, _ = gateway.pair("ATS")
    assert gateway.refusal("key", "add", "--cert", certificate, "--key", gateway.pair("B")[1])["code"] == "key_mismatch"
    assert gateway.refusal("key", "add", "--cert", certificate, "--key", certificate)["code"] == "bad_key"
    assert gateway.edo("key", "list") == [] and not list((gateway.path / "keys").iterdir())


@pytest.fixture
def locked(tmp_path):
    """A certificate, and its key in the traditional format under the passphrase «пароль»."""
    certificate, key = holder("rsa", "A").save(tmp_path, "a")
    key.write_bytes(openssl.openssl("rsa", "-in", key, "-traditional", "-aes256", "-passout", "pass:пароль"))
    return certificate, key


@pytest.mark.parametrize(("encoding", "line_end"), [("utf-16", "\r\n"), ("utf-8-sig", "\r\n"), ("ascii", "\r")])
def test_a_traditional_key_opens_however_an_editor_saved_it(locked, encoding, line_end):
    certificate, key = locked
    key.write_bytes(key.read_text().replace("\n", line_end).encode(encoding))
    assert open_key(str(key), certificate, "пароль".encode()).identity.certificate.name == "A"


@pytest.mark.parametrize(("given", "slip"), [("пароль ".encode(), "a space"), ("пароль".encode("cp1251"), "UTF-8")])
def test_a_likely_slip_in_a_passphrase_is_named(locked, given, slip):
    with pytest.raises(Refusal, match=slip):
        open_key(str(locked[1]), locked[0], given)

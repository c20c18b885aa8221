"""What `edo doctor` says of GOST, and how the setting reaches the commands."""

import json

import pytest
from typer.testing import CliRunner

from gateway.cli.main import app
from gateway.operations.checks.gost import check_engine
from signing.cms import cades
from signing.suites.gost import loading
from tests.support import gost, needs, pki


@pytest.fixture(autouse=True)
def the_choice_is_the_test_s_own(no_settings_from_the_shell, monkeypatch):
    monkeypatch.delenv("EDO_GOST__BACKEND", raising=False)


def findings(gateway, backend):
    gateway.configure("gost", backend=backend)
    with gateway.home() as home:
        return [(each.status, each.detail.text()) for each in check_engine(home)]


def test_the_engine_lacks_nothing(gateway):
    needs.gost_backend("engine")
    gateway.edo("party", "update", "SEVERGEN", "--cipher", "magma")
    ((status, detail),) = findings(gateway, "engine")
    assert status == "ok" and "«engine» (OpenSSL 3" in detail and "every cipher" in detail


def test_libgcrypt_s_lack_is_a_warning_only_if_a_party_needs_the_cipher(gateway):
    needs.gost_backend("gcrypt")
    gateway.edo("party", "update", "CFR", "--cipher", "gost28147")
    ((status, detail),) = findings(gateway, "gcrypt")
    assert status == "ok" and "«gcrypt» (libgcrypt 1." in detail and "lacks the ciphers Kuznyechik and Magma" in detail
    gateway.edo("party", "update", "SEVERGEN", "--cipher", "kuznyechik-omac")
    status, detail = findings(gateway, "gcrypt")[-1]
    assert status == "warning" and "1 party" in detail and "SEVERGEN" in detail


@pytest.mark.parametrize(("backend", "expected"), [("auto", "warning"), ("engine", "failed")])
def test_no_library_is_a_failure_only_if_the_settings_ask_for_one(gateway, monkeypatch, backend, expected):
    monkeypatch.setattr(loading, "installed", lambda _: None)
    ((status, detail),) = findings(gateway, backend)
    assert status == expected and "libengine-gost-openssl" in detail


def test_a_command_with_no_home_obeys_the_variable(monkeypatch, tmp_path):
    root, one = gost.issued("256-A")
    (file := tmp_path / "a").write_bytes(b"a")
    (tmp_path / "a.sig").write_bytes(cades.sign([b"a"], one.identity, pki.days(0)))
    line = ["verify", str(file), "--trust", str(root.save(tmp_path, "root")[0]), "--json"]
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.setattr(loading, "installed", {"gcrypt": needs.gost_backend("gcrypt")}.get)
    assert json.loads(CliRunner().invoke(app, line).stdout)["trusted"]
    monkeypatch.setenv("EDO_GOST__BACKEND", "engine")
    assert json.loads(CliRunner().invoke(app, line).stdout)["error"]["code"] == "gost_unavailable"

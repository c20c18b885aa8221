"""Loading and removing authorities and CRLs."""

import os

import pytest

from signing.encoding.armor import to_pem
from tests.support import openssl, pki
from tests.support.gateway import authority, holder
from tests.support.pki import IS_CA, crl, quick
from tests.support.signed_mail import add_key


def test_trust_takes_only_authorities_and_their_crls(gateway):
    assert gateway.refusal("trust", "add", gateway.pair("CFR")[0])["code"] == "not_an_authority"
    stray = gateway.write("x.crl", pki.crl(pki.sub_ca("rsa")))
    assert gateway.refusal("trust", "add", stray)["code"] == "unknown_issuer"
    gateway.edo("trust", "remove", gateway.edo("trust", "list")[0]["id"])
    assert "not trusted" in add_key(gateway, holder("rsa", "A"))["warnings"][0]


def test_a_p7b_brings_its_crl(gateway):
    crl = gateway.write("ca.crl", pki.crl(authority("rsa").root, holder("rsa", "CFR")))
    bundle = openssl.openssl("crl2pkcs7", "-inform", "DER", "-in", crl, "-certfile", gateway.root)
    assert [each["kind"] for each in gateway.edo("trust", "add", gateway.write("ca.p7b", bundle))] == ["root", "crl"]
    assert gateway.edo("party", "show", "CFR")["certificates"][0]["status"] == "revoked"


@pytest.fixture
def files():
    """A root, a CA under it, and two of that CA's lists. By name, each comes before what it depends on."""
    root = quick(None, "Корень", IS_CA, key="C")
    between = quick(root, "УЦ", IS_CA, key="D")
    return {
        "1-new.crl": crl(between),
        "2-old.crl": crl(between, issued=-1),
        "3-ca.cer": between.certificate.der,
        "4-root.pem": root.certificate.pem,
    }


def loaded(gateway):
    return sorted((each["kind"], each["subject"]) for each in gateway.edo("trust", "list")[1:])


@pytest.mark.parametrize("order", [sorted, lambda names: sorted(names, reverse=True)])
def test_files_load_in_any_order_and_a_second_time_changes_nothing(gateway, files, order):
    paths = [gateway.write(name, files[name]) for name in order(files)]
    for _ in range(2):
        assert [each["status"] for each in gateway.edo("trust", "add", *paths)] == ["valid"] * 4
        assert loaded(gateway) == [("crl", "УЦ"), ("intermediate", "УЦ"), ("root", "Корень")]


def test_what_a_folder_holds_besides_is_skipped_and_named(gateway, files):
    (gateway.folder / "all/inner").mkdir(parents=True)
    junk = {
        "README.txt": "Список УЦ".encode(),
        "act.sig": pki.signature(quick(stranger := quick(None, "Чужой", IS_CA), "A"), stranger),
        "empty.cer": b"",
        "holder.cer": holder("rsa", "CFR").certificate.der,
        "inner/stray.crl": crl(stranger),
        "two.pem": to_pem("CERTIFICATE", files["3-ca.cer"][:-9]) + files.pop("4-root.pem"),
    }
    for name, data in (files | junk).items():
        gateway.write(f"all/{name}", data)
    os.mkfifo(gateway.folder / "all/pipe")

    rows = gateway.edo("trust", "add", gateway.folder / "all")

    assert {each["file"].partition("all/")[2]: each["code"] for each in rows if each["status"] == "skipped"} == {
        "README.txt": "malformed",
        "act.sig": "not_an_authority",
        "empty.cer": "malformed",
        "holder.cer": "not_an_authority",
        "inner/stray.crl": "unknown_issuer",
        "two.pem #1": "bad_certificate",
        "pipe": "unreadable_file",
    }
    assert len(loaded(gateway)) == 3
    shown = gateway.run("trust", "add", gateway.folder / "all")
    assert "Loaded the root «Корень»" in shown.stdout and "Skipped: 7" in shown.stdout
    assert "holder.cer was skipped" in shown.stderr


def test_one_file_is_loaded_whole_or_not_at_all(gateway, files):
    chain = gateway.write("chain.pem", files["4-root.pem"] + holder("rsa", "CFR").certificate.pem)
    assert gateway.refusal("trust", "add", chain)["code"] == "not_an_authority"
    assert loaded(gateway) == []


def test_a_mistyped_name_or_a_folder_with_nothing_to_load_is_refused(gateway, files):
    root = gateway.write("root.pem", files["4-root.pem"])
    assert gateway.refusal("trust", "add", root, gateway.folder / "missing")["code"] == "unreadable_file"
    (gateway.folder / "none").mkdir()
    assert gateway.refusal("trust", "add", gateway.folder / "none")["code"] == "bad_certificate"
    assert loaded(gateway) == []


def test_a_list_supersedes_only_one_of_its_own_scope(gateway):
    root, party = authority("rsa").root, holder("rsa", "CFR")

    def status_after(*revoked, **options):
        gateway.edo("trust", "add", gateway.write("ca.crl", crl(root, *revoked, **options)))
        return gateway.edo("party", "show", "CFR")["certificates"][0]["status"], len(loaded(gateway))

    assert status_after(party, issued=-3, reason=pki.ON_HOLD) == ("revoked", 1)
    assert status_after(issued=-2, scope=b"\x82\x01\xff") == ("revoked", 2)
    assert status_after(issued=-1) == ("valid", 2)


def test_the_last_list_of_a_certificates_life_is_kept(gateway):
    root = authority("rsa").root
    ended = quick(root, "Ended", valid=(-9, -2))
    gateway.edo("party", "update", "CFR", "--cert", ended.save(gateway.folder, "ended")[0])
    for issued, revoked in ((-5, []), (-3, [ended]), (-1, []), (0, [])):
        gateway.edo("trust", "add", gateway.write("ca.crl", crl(root, *revoked, since=-4, issued=issued)))
    assert len(loaded(gateway)) == 2
    assert "revoked" in [each["status"] for each in gateway.edo("party", "show", "CFR")["certificates"]]

"""Checking a signature, as the operator, a recipient and a stranger do it."""

import io
import zipfile

import pytest
from asn1crypto import x509
from typer.testing import CliRunner

from gateway.cli.main import app
from gateway.clock import moscow_date
from gateway.errors import REFUSALS
from gateway.operations import verify as operations
from gateway.results import to_json
from signing.cms import cades, envelopes
from signing.encoding import der
from signing.pki import names
from tests.support import long_term, openssl, pki
from tests.support.gateway import ENCRYPTED, SCOPE, authority, holder
from tests.support.pki import days


def test_verify_tells_intact_from_trusted_and_names_the_signer(gateway):
    values = {"2.5.4.3": "ООО «Ромашка»", "1.2.643.100.4": "7700000016", "1.2.643.100.1": "1027700000019"}
    subject = der.sequence(
        *(der.set_of(der.sequence(der.oid(k), der.tagged(12, v.encode()))) for k, v in values.items())
    )
    issued = pki.issue_under("rsa", authority("rsa").root, "", subject=x509.Name.load(subject).dump())
    file = gateway.write("act.xls", b"act")
    signature = gateway.write("act.xls.sig", cades.sign([b"act"], issued.identity, days(0)))

    (signer,) = gateway.edo("verify", file, "--signature", signature)["signers"]
    assert [signer[key] for key in ("name", "inn", "ogrn", "scopes")] == [*values.values(), [SCOPE]]
    assert "Intact and trusted" in gateway.run("verify", file).stdout
    late = gateway.edo("verify", file, "--at", days(200).date(), status=1)
    assert (late["intact"], late["trusted"], late["code"]) == (True, False, "expired")
    assert gateway.edo("verify", file, "--oid", "1.2.3", status=1)["code"] == "missing_scope"
    assert "--signature" in gateway.refusal("verify", signature)["message"]
    gateway.configure("trust", require_crl=True)
    assert gateway.edo("verify", file, status=1)["code"] == "crl_missing"
    file.write_bytes(b"Act")
    assert gateway.edo("verify", file, "--output", gateway.folder / "out", status=1)["intact"] is False
    assert not (gateway.folder / "out").exists()


def test_a_recipient_needs_no_home(gateway, relay, monkeypatch, tmp_path):
    gateway.send(ENCRYPTED)
    gateway.serve()
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "nothing"))
    certificate, key = gateway.pair("SEVERGEN")
    message, opened = gateway.write("m.eml", relay.received[0].content), tmp_path / "opened.eml"
    for line in (
        ["decrypt", message, "--output", opened, "--cert", certificate, "--key", key],
        ["verify", opened, "--trust", gateway.root],
    ):
        result = CliRunner().invoke(app, list(map(str, line)))
        assert result.exit_code == 0, result.output


def test_signed_mail_may_quote_a_certificate(gateway):
    certificate, key = gateway.pair("CFR")
    mail = openssl.openssl("cms", "-sign", "-text", "-in", certificate, "-signer", certificate, "-inkey", key)
    assert gateway.edo("verify", gateway.write("m.eml", mail))["trusted"]


def signed_file(gateway, signature):
    gateway.write("act.xls.sig", signature)
    return gateway.write("act.xls", b"x")


@pytest.mark.parametrize(
    ("numbers", "public"),
    [
        ({names.INN: "770000000082", names.OGRN_OF_SOLE_TRADER: "304770000000008"}, (None, None)),
        ({names.INN: "007700000016", names.OGRN: "1027700000019"}, ("007700000016", "1027700000019")),
        ({names.INN: "770000000082", names.INN_OF_COMPANY: "7700000016"}, ("7700000016", None)),
    ],
)
def test_a_stranger_learns_who_signed_but_no_personal_number(gateway, numbers, public):
    subject = pki.name((names.SURNAME, "Иванов"), (names.TITLE, "Директор"), (names.SNILS, "112233"), *numbers.items())
    signature = pki.signature(pki.quick(authority("rsa").root, subject))
    with gateway.home() as home:
        (own,), (shown,) = (
            to_json(operations.verify(home, b"x", signature, public=each))["signers"] for each in (0, 1)
        )
    assert (own["person"], own["position"], own["snils"]) == ("Иванов", "Директор", "112233") and own["inn"]
    assert (shown["person"], shown["snils"], shown["inn"], shown["ogrn"]) == ("Иванов", None, *public)


def test_nothing_is_decrypted_for_a_stranger(gateway):
    certificate, key = gateway.pair("CFR")
    signed = openssl.openssl("cms", "-sign", "-text", "-signer", certificate, "-inkey", key, stdin=b"x")
    mail = openssl.openssl("cms", "-encrypt", "-aes256", gateway.pair("ATS")[0], stdin=signed)
    with gateway.home() as home:
        assert operations.verify(home, mail).trusted
        with pytest.raises(REFUSALS):
            operations.verify(home, mail, public=True)


def test_only_the_configured_responders_are_asked_and_never_for_a_stranger(gateway, tmp_path):
    root, responder, named = authority("rsa").root, long_term.Responder(tmp_path, authority("rsa").root), []
    with responder.listening() as address, pki.web_service(lambda *asked: named.append(asked)) as own_address:
        access = der.sequence(der.oid("1.3.6.1.5.5.7.48.1"), der.tagged(0x86, own_address.encode()))
        signer = pki.quick(root, "A", pki.raw_extension("1.3.6.1.5.5.7.1.1", der.sequence(access)))
        file = signed_file(gateway, pki.signature(signer))
        gateway.configure("trust", require_crl=True)
        assert gateway.edo("verify", file, status=1)["code"] == "crl_missing"
        gateway.configure("trust", ocsp_urls=[address])
        responder.set(signer)
        assert gateway.edo("verify", file)["warnings"] == []
        responder.set(signer, "keyCompromise")
        assert gateway.edo("verify", file, status=1)["code"] == "revoked"
        with gateway.home() as home:
            assert operations.verify(home, b"x", pki.signature(signer), public=True).code == "crl_missing"
    assert (responder.asked, named) == (2, [])


def test_a_responder_that_is_down_is_told_and_the_next_is_asked(gateway, tmp_path):
    signer = holder("rsa", "A")
    responder = long_term.Responder(tmp_path, authority("rsa").root).set(signer, "superseded")
    file = signed_file(gateway, pki.signature(signer))
    with responder.listening() as address, pki.web_service(lambda *_: None) as down:
        gateway.configure("trust", ocsp_urls=[down])
        assert "No OCSP responder gave" in gateway.edo("verify", file)["warnings"][0]
        gateway.configure("trust", ocsp_urls=[down, address])
        assert gateway.edo("verify", file, status=1)["code"] == "revoked"


def test_the_answer_says_until_when_and_what_a_lapsed_proof_rests_on(gateway, clock):
    root = authority("rsa").root
    made = long_term.Builder(pki.signature(pki.quick(root, "A", valid=(-1, 10)))).stamp(long_term.service(root), 1)
    file = signed_file(gateway, made.der)
    clock.advance(days=50)
    assert gateway.edo("verify", file)["provable_until"][:10] == str(moscow_date(days(100)))
    assert "can be proved until" in gateway.run("verify", file).stdout
    clock.advance(days=100)
    lapsed = gateway.edo("verify", file, status=1)
    assert (lapsed["code"], lapsed["provable_until"]) == ("expired", None) and "has lapsed" in lapsed["reason"]
    assert "rests only on that date" in gateway.edo("verify", file, "--at", days(50).date())["warnings"][0]


def test_a_signer_with_no_certificate_has_the_same_keys_and_may_be_given_one(gateway):
    certificate, key = gateway.pair("CFR")
    signing = ["-sign", "-binary", "-nocerts", "-outform", "DER", "-signer", certificate, "-inkey", key]
    file = signed_file(gateway, openssl.openssl("cms", *signing, stdin=b"x"))
    (signer,) = gateway.edo("verify", file, status=1)["signers"]
    assert [signer[each] for each in ("subject", "person", "snils", "key_valid_until")] == [None] * 4
    assert gateway.edo("verify", file, "--cert", certificate)["trusted"]


def test_an_envelope_is_not_replaced_by_its_content(gateway):
    sealed = b"".join(envelopes.encrypt([b"x"], 1, holder("rsa", "ATS").certificate, days(0)))
    envelope = gateway.write("e.p7m", sealed)
    assert gateway.refusal("decrypt", envelope, "--output", envelope)["code"] == "bad_output"
    assert envelope.read_bytes() == sealed


def test_a_zip_with_a_signature_beside_it_is_the_document(gateway):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("act.xls", b"x")
        archive.writestr("act.xls.sig", pki.signature(holder("rsa", "CFR")))
    file = gateway.write("acts.zip", packed.getvalue())
    assert gateway.edo("verify", file)["signers"][0]["name"] == "CFR"
    gateway.write("acts.zip.sig", pki.signature(holder("rsa", "SR"), content=packed.getvalue()))
    assert gateway.edo("verify", file)["signers"][0]["name"] == "SR"


def test_decrypting_warns_of_3des(gateway):
    sealed = openssl.openssl("cms", "-encrypt", "-des3", "-outform", "DER", gateway.pair("ATS")[0], stdin=b"x")
    opened = gateway.edo("decrypt", gateway.write("e.p7m", sealed), "--output", gateway.folder / "out")
    assert opened["size"] == 1 and "3DES" in opened["warnings"][0]

"""Verification, rotation, revocation, time-stamps and tokens, as the operator meets them."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from asn1crypto import x509
from typer.testing import CliRunner

from gateway.cli.main import app
from signing import xmldsig
from signing.cms import cades, envelopes
from signing.cms.verification import verify, verify_detached
from signing.encoding import der
from tests.support import needs, openssl, pki
from tests.support.gateway import ENCRYPTED, PRIVATE, SCOPE, TO_CFR, XML_TO_CFR, authority, holder
from tests.support.pki import days


def add_key(gateway, issued):
    certificate, key = issued.save(gateway.folder, issued.certificate.name)
    return gateway.edo("key", "add", "--cert", certificate, "--key", key)


def sent_files(gateway, mail):
    return openssl.attachments(openssl.verify_message(mail.content, gateway.root))


def signer_of_last(gateway, relay):
    content, signature = sent_files(gateway, relay.received[-1]).values()
    return verify_detached([content], signature).name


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


def test_the_newest_valid_key_signs_and_old_ones_decrypt(gateway, relay):
    ca = authority("rsa")
    old, new, future = (
        ca.issue(name, [SCOPE], valid=(days(start), days(end)))
        for name, start, end in [("Old", -400, -30), ("New", -2, 300), ("Future", 5, 400)]
    )
    assert "expired" in add_key(gateway, old)["warnings"][0]
    assert add_key(gateway, new)["warnings"] == [] and add_key(gateway, future)["status"] == "not_yet_valid"
    gateway.send(TO_CFR)
    gateway.serve()
    assert signer_of_last(gateway, relay) == "New"
    envelope = gateway.write("e.p7m", b"".join(envelopes.encrypt([b"old"], 3, old.certificate, days(-40))))
    gateway.edo("decrypt", envelope, "--output", gateway.folder / "out")
    assert (gateway.folder / "out").read_bytes() == b"old"


def test_a_revoked_certificate_neither_signs_nor_is_encrypted_to(gateway, relay):
    ca = authority("rsa")
    add_key(gateway, new := ca.issue("New", [SCOPE]))
    relay.data_replies = ["451 later"]
    gateway.configure("mail", retry_initial_seconds=3600)
    waiting = gateway.send(TO_CFR)
    gateway.serve()
    queued = gateway.send(ENCRYPTED)
    gateway.edo("trust", "add", gateway.write("ca.crl", pki.crl(ca.root, new, holder("rsa", "SEVERGEN"))))
    assert "was revoked" in gateway.serve()["waiting"][0]["reason"] and gateway.state(queued) == "queued"
    refusal = gateway.refusal("send", gateway.file(), "--form", ENCRYPTED, "--to", "SEVERGEN")
    assert refusal["code"] == "no_encryption_certificate"
    assert [each["status"] for each in gateway.edo("key", "list")] == ["valid", "revoked"]

    with pytest.MonkeyPatch.context() as later:
        later.setattr("gateway.clock.Clock.now", lambda _: days(0.1))
        gateway.serve()
    assert (
        gateway.state(waiting) == "sent" and b"".join(each.content for each in relay.received) not in relay.offered[:1]
    )
    assert gateway.edo("show", waiting)["signer"] == holder("rsa", "ATS").certificate.fingerprint


def test_crls_come_only_from_configured_addresses(gateway):
    ca, asked = authority("rsa"), []
    served = {"/ca.crl": pki.crl(ca.root, issued=-1), "/root.crl": pki.sub_ca("rsa").certificate.der}
    with pki.web_service(lambda path, _: asked.append(path) or served[path]) as address:
        gateway.configure("trust", crl_urls=[address + path for path in served])
        gateway.serve()
        served["/ca.crl"] = pki.crl(ca.root, holder("rsa", "CFR"))
        gateway.serve()
    assert asked == [*served, *served]
    assert [each["kind"] for each in gateway.edo("trust", "list")] == ["root", "crl"]
    assert gateway.edo("party", "show", "CFR")["certificates"][0]["status"] == "revoked"
    assert [each["kind"] for each in gateway.edo("alerts")].count("crl_not_refreshed") == 1


def test_trust_takes_only_authorities_and_their_crls(gateway):
    assert gateway.refusal("trust", "add", gateway.pair("CFR")[0])["code"] == "not_an_authority"
    stray = gateway.write("x.crl", pki.crl(pki.sub_ca("rsa")))
    assert gateway.refusal("trust", "add", stray)["code"] == "unknown_issuer"
    gateway.edo("trust", "remove", gateway.edo("trust", "list")[0]["id"])
    assert "not trusted" in add_key(gateway, holder("rsa", "A"))["warnings"][0]


def test_expiry_is_told_at_60_30_and_7_days_unless_there_is_a_successor(gateway, clock):
    ca = authority("rsa")
    short, _ = ca.issue("Short", valid=(days(-1), days(70))).save(gateway.folder, "short")
    for code in ("ALONE001", "ROTATED1"):
        gateway.edo("party", "add", code, "--role", "participant", "--name", code, "--cert", short)
    gateway.edo("party", "update", "ROTATED1", "--cert", gateway.pair("A")[0])
    counts = []
    for step in (0, 11, 1, 29, 23):
        clock.advance(days=step)
        gateway.serve()
        counts.append(sum(each["kind"] == "certificate_expiring" for each in gateway.edo("alerts")))
    assert counts == [0, 1, 1, 2, 3]


def test_a_party_may_choose_kuznyechik(make_gateway, relay):
    gateway = make_gateway("gost2012-256").set_up()
    gateway.edo("party", "update", "SEVERGEN", "--cipher", "kuznyechik-omac")
    gateway.send(ENCRYPTED)
    gateway.serve()
    envelope = openssl.parse(relay.received[0].content).get_content()
    assert der.oid("1.2.643.7.1.1.5.2.2") in envelope
    assert b"multipart/signed" in envelopes.decrypt(envelope, holder("gost2012-256", "SEVERGEN").identity)


def test_documents_go_out_while_the_stamp_service_is_down(gateway, relay, tmp_path):
    service = pki.StampService("rsa", tmp_path)
    with service.listening() as address:
        gateway.configure("timestamp", url=address)
        gateway.send(TO_CFR)
        gateway.serve()
        content, signature = sent_files(gateway, relay.received[0]).values()
        assert verify(signature, [content], pki.policy("rsa", at=days(1))).signers[0].stamped_at

        service.up, file = False, gateway.file(PRIVATE)
        document_id = gateway.send(PRIVATE, file=file)
        gateway.serve()
        assert gateway.state(document_id) == "published" and not gateway.edo("show", document_id)["stamped_at"]
        service.up = True
        gateway.serve()
    with gateway.site() as site:
        answer = site.get(f"/api/v1/documents/{document_id}/signature", headers=gateway.bearer("--party", "SEVERGEN"))
    assert verify(answer.content, [file.read_bytes()], pki.policy("rsa", at=days(1))).signers[0].stamped_at


def test_a_worthless_stamp_is_not_kept_and_doctor_sees_an_unknown_service(gateway, tmp_path):
    def doctor_says(words):
        return words in gateway.run("doctor", "--json").stdout

    with pki.StampService("rsa", tmp_path, valid=(days(-9), days(-1))).listening() as address:
        gateway.configure("timestamp", url=address)
        document_id = gateway.send(TO_CFR)
        gateway.serve()
        assert gateway.state(document_id) == "sent" and not gateway.edo("show", document_id)["stamped_at"]
        assert doctor_says("is out of date")
    with pki.StampService("rsa", tmp_path).listening() as address:
        gateway.configure("timestamp", url=address)
        gateway.serve()
        assert gateway.edo("show", document_id)["stamped_at"] and doctor_says("The service stamps")
        gateway.edo("trust", "remove", gateway.edo("trust", "list")[0]["id"])
        assert doctor_says("A time-stamp was not used")


def test_a_p7b_brings_its_crl(gateway):
    crl = gateway.write("ca.crl", pki.crl(authority("rsa").root, holder("rsa", "CFR")))
    bundle = openssl.openssl("crl2pkcs7", "-inform", "DER", "-in", crl, "-certfile", gateway.root)
    assert [each["kind"] for each in gateway.edo("trust", "add", gateway.write("ca.p7b", bundle))] == ["root", "crl"]
    assert gateway.edo("party", "show", "CFR")["certificates"][0]["status"] == "revoked"


def test_signed_mail_may_quote_a_certificate(gateway):
    certificate, key = gateway.pair("CFR")
    mail = openssl.openssl("cms", "-sign", "-text", "-in", certificate, "-signer", certificate, "-inkey", key)
    assert gateway.edo("verify", gateway.write("m.eml", mail))["trusted"]


def test_a_form_may_be_signed_inside_and_the_submitted_bytes_stay(gateway, relay):
    gateway.edo("form", "amend", XML_TO_CFR, "--from", "2020-01-01", "--backdate", "--xmldsig")
    file = gateway.file(XML_TO_CFR)
    gateway.send(XML_TO_CFR, file=file)
    gateway.serve()
    content, signature = sent_files(gateway, relay.received[0]).values()
    assert xmldsig.verify(content, pki.policy("rsa")).trusted and verify_detached([content], signature)
    assert file.read_bytes() in [each.read_bytes() for each in gateway.stored_files()]
    again = gateway.write("again.xml", content)
    assert gateway.edo("verify", again)["format"] == "xmldsig"
    assert "signed already" in gateway.refusal("send", again, "--form", XML_TO_CFR)["message"]


@pytest.mark.parametrize(
    ("suite_name", "options"),
    [("rsa", ""), ("gost2012-256", ""), ("gost2012-512", "-keypbe gost89 -certpbe gost89 -macalg md_gost12_512")],
)
def test_pkcs12(make_gateway, suite_name, options):
    gateway = make_gateway(suite_name).set_up(parties={})
    between = pki.sub_ca(suite_name)
    certificate, key = pki.issue_under(suite_name, between, "P").save(gateway.folder, "P")
    export = ["-export", "-in", certificate, "-inkey", key, "-passout", "pass:пароль", *options.split()]
    export += ["-certfile", between.save(gateway.folder, "between")[0]]
    bundle = gateway.write("key.pfx", openssl.openssl("pkcs12", *export))
    assert gateway.refusal("key", "add", "--key", bundle)["code"] == "passphrase_required"
    wrong = ["--passphrase-file", gateway.write("wrong", b"no")]
    assert gateway.refusal("key", "add", "--key", bundle, *wrong)["code"] == "wrong_passphrase"
    added = gateway.edo("key", "add", "--key", bundle, "--passphrase-file", gateway.write("pass", "пароль\n".encode()))
    assert (added["subject"], added["warnings"]) == ("P", [])  # its issuer came with it
    assert b"ENCRYPTED PRIVATE KEY" in (gateway.path / "keys" / f"{added['fingerprint']}.pem").read_bytes()


def test_a_cryptopro_export_says_what_to_do(gateway):
    bundle = der.sequence(der.integer(3), der.sequence(der.oid("1.2.840.113549.1.12.1.80")))
    refusal = gateway.refusal("key", "add", "--key", gateway.write("key.pfx", bundle))
    assert refusal["code"] == "cryptopro_export" and "ТК 26" in refusal["message"]


def test_a_key_on_a_token_signs_and_decrypts(gateway, relay):
    utility, folder = needs.program("softhsm2-util"), gateway.folder
    (folder / "tokens").mkdir()
    config = gateway.write("softhsm.conf", f"directories.tokendir = {folder}/tokens\n".encode())
    environment = os.environ | {"SOFTHSM2_CONF": str(config)}
    issued = authority("rsa").issue("On a token", [SCOPE])
    certificate, key = issued.save(folder, "token")
    for options in (
        ["--init-token", "--free", "--label", "my token", "--so-pin", "0000"],
        ["--import", key, "--token", "my token", "--label", "edo", "--id", "01"],
    ):
        subprocess.run([utility, *options, "--pin", "1234"], env=environment, check=True, capture_output=True)
    key.unlink()

    def edo(*arguments, pin="1234"):
        line = gateway.command_line(*arguments, "--json")
        done = subprocess.run(line, env=environment | {"EDO_KEYS__PIN": pin}, cwd=needs.ROOT, capture_output=True)
        return json.loads(done.stdout)

    module = next(Path("/usr/lib").glob("**/softhsm/libsofthsm2.so"))
    address = f"pkcs11:token=my%20token;object=edo?module-path={module}"
    assert edo("key", "add", "--cert", certificate, "--key", address, pin="9999")["error"]["code"] == "wrong_pin"
    assert edo("key", "add", "--cert", gateway.pair("A")[0], "--key", address)["error"]["code"] == "key_mismatch"
    assert address in edo("key", "add", "--cert", certificate, "--key", address).values()
    gateway.send(TO_CFR)
    assert "refused the PIN" in edo("serve", "--until-idle", pin="9999")["waiting"][0]["reason"]
    assert edo("serve", "--until-idle")["sent"] == 0
    edo("key", "add", "--cert", certificate, "--key", address)
    assert edo("serve", "--until-idle")["sent"] == 1 and signer_of_last(gateway, relay) == "On a token"
    envelope = gateway.write("e.p7m", b"".join(envelopes.encrypt([b"hi"], 2, issued.certificate, days(0))))
    assert edo("decrypt", envelope, "--output", folder / "out")["size"] == 2

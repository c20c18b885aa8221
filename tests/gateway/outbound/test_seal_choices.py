"""A party's choice of cipher, and a form's choice of a signature inside the XML."""

from signing import xmldsig
from signing.cms import envelopes
from signing.cms.verification import verify_detached
from signing.encoding import der
from tests.support import needs, openssl, pki
from tests.support.gateway import ENCRYPTED, XML_TO_CFR, holder
from tests.support.signed_mail import sent_files


def test_a_party_may_choose_kuznyechik(make_gateway, relay):
    needs.gost_cipher("kuznyechik-omac")
    gateway = make_gateway("gost2012-256").set_up()
    gateway.edo("party", "update", "SEVERGEN", "--cipher", "kuznyechik-omac")
    gateway.send(ENCRYPTED)
    gateway.serve()
    envelope = openssl.parse(relay.received[0].content).get_content()
    assert der.oid("1.2.643.7.1.1.5.2.2") in envelope
    assert b"multipart/signed" in envelopes.decrypt(envelope, holder("gost2012-256", "SEVERGEN").identity)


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

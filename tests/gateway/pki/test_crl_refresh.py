"""The daemon's refresh of revocation data."""

from tests.support import long_term, pki
from tests.support.gateway import ENCRYPTED, authority, holder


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


def test_a_responders_word_stops_and_resumes_encrypting_to_a_party(gateway, tmp_path):
    party, responder = holder("rsa", "SEVERGEN"), long_term.Responder(tmp_path, authority("rsa").root)
    responder.set(holder("rsa", "ATS")).set(party, "certificateHold")
    with responder.listening() as address:
        gateway.configure("trust", ocsp_urls=[address])
        gateway.serve(), gateway.serve()
    refusal = gateway.refusal("send", gateway.file(), "--form", ENCRYPTED, "--to", "SEVERGEN")
    assert refusal["code"] == "no_encryption_certificate"
    assert gateway.sql("SELECT count(*) FROM trust_item WHERE kind = 'ocsp'") == [(1,)]

    root = authority("rsa").root
    with pki.web_service(lambda *_: long_term.answer(root, root, party, 0.001)) as address:
        gateway.configure("trust", ocsp_urls=[address])
        gateway.serve()
    assert gateway.send(ENCRYPTED)


def test_a_responder_that_is_down_is_asked_once_and_alerted_of(gateway):
    asked = []
    with pki.web_service(lambda *query: asked.append(query)) as address:
        gateway.configure("trust", ocsp_urls=[address])
        gateway.serve()
    assert len(asked) == 1 and "ocsp_not_answering" in gateway.alerts()

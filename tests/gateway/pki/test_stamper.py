"""Time-stamping what we send."""

from signing.cms.verification import verify
from tests.support import pki
from tests.support.gateway import PRIVATE, TO_CFR
from tests.support.pki import days
from tests.support.signed_mail import sent_files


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
        assert doctor_says("its stamps cannot be trusted here")

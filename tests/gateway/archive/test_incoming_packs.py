"""The packs and the destruction of documents that came in."""

import pytest

from signing import xmldsig
from tests.support import pki
from tests.support import wrapping as w
from tests.support.archive_stamps import ClockedService
from tests.support.gateway import authority
from tests.support.office import NAME, Office, document
from tests.support.packs import Pack


@pytest.fixture
def office(gateway):
    gateway.edo("trust", "add", gateway.write("ca.crl", pki.crl(authority("rsa").root)))
    return Office(gateway)


def take(gateway, entity):
    return [each["document"] for each in gateway.receive(w.mail(entity))["items"]]


@pytest.mark.parametrize(
    ("wrap", "is_fully_checked"),
    [
        (lambda data: w.encrypted(w.signed(w.carrying([(NAME, data)]))), True),
        (lambda data: w.carrying([(NAME, data), ("s", w.signature(data, certificates=False))]), True),
        (lambda data: w.signed(w.carrying([("a.zip", w.zipped(w.pair(NAME, data)))]), "STRANGER"), True),
        (lambda data: w.carrying([(NAME, xmldsig.sign(data, w.key("SEVERGEN"), pki.days(0)))]), False),
    ],
    ids=["signed and encrypted mail", "no certificate", "zip in a stranger's mail", "XMLDSig"],
)
def test_the_pack_proves_the_partys_signature_however_it_came_and_needs_no_old_key(
    gateway, office, wrap, is_fully_checked
):
    (document_id,) = take(gateway, wrap(document()))
    (old_key,) = (gateway.path / "keys").iterdir()
    certificate, key = gateway.pair("SUCCESSOR")
    gateway.edo("key", "retire", gateway.edo("key", "list")[0]["id"]), old_key.unlink()
    gateway.edo("key", "add", "--cert", certificate, "--key", key)
    with ClockedService().serving(gateway):
        gateway.edo("archive", "stamp")
        pack = Pack(gateway, document_id)
    verdict, (status, said) = pack.verdict(), pack.script()
    (party,) = (each for each in verdict["signers"] if each["name"] != "SUCCESSOR")
    assert party["name"] == "SEVERGEN" and party["stamped_at"] and (status, said == "OK") == (0, is_fully_checked)


@pytest.mark.parametrize("has_key", [True, False])
def test_an_encrypted_message_of_the_first_release_is_opened_if_the_key_is_there(gateway, office, has_key):
    (document_id,) = take(gateway, w.encrypted(w.signed(w.carrying(w.pair(NAME, data := document())))))
    gateway.sql("DELETE FROM opened_file"), gateway.sql("DELETE FROM message_item")
    (old_key,) = (gateway.path / "keys").iterdir()
    certificate, key = gateway.pair("SUCCESSOR")
    gateway.edo("key", "retire", gateway.edo("key", "list")[0]["id"]), None if has_key else old_key.unlink()
    gateway.edo("key", "add", "--cert", certificate, "--key", key)
    pack = Pack(gateway, document_id)
    assert pack.members[f"document/{NAME}"] == data and len(pack.verdict()["signers"]) == 2 + has_key
    assert (
        ("received/1-document-opened.eml" in pack.members) == has_key != ("только в зашифрованном виде" in pack.prose())
    )


def test_a_message_with_the_documents_of_two_parties_is_in_neither_pack(gateway, office):
    files = [*w.pair(NAME, document()), *w.pair(f"2_{NAME}", document(), "VOLGSBYT")]
    ours, _ = take(gateway, w.signed(w.carrying(files), "STRANGER"))
    pack = Pack(gateway, ours)
    assert not any(f"2_{NAME}".encode() in data for data in pack.members.values())
    assert "документы другого контрагента" in pack.prose() and pack.verdict()["trusted"]


def test_a_message_stays_until_the_last_of_its_documents_is_destroyed(gateway, office, clock):
    gateway.amend("IN_METER", "--retention", "1 месяц")
    first, second = take(gateway, w.carrying([*w.pair(NAME, document()), *w.pair(f"2_{NAME}", document())]))
    gateway.serve()
    hold = gateway.edo("hold", "add", "--document", second, "--reason", "case")
    clock.advance(days=40)
    assert gateway.edo("archive", "purge", "--confirm")["documents"] == [first]
    assert "received/1-document.eml" in Pack(gateway, second).members
    gateway.edo("hold", "release", hold["id"]), gateway.edo("archive", "purge", "--confirm")
    assert len(gateway.stored_files()) == 2  # the two acts

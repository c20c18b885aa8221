"""Several things in one message, what is kept of them, and who is answered."""

import pytest

from gateway.documents.receipts import Receipt
from gateway.documents.received import documents_of, messages_of, opened_files_of
from gateway.inbound.intake import MOST_ANSWERS_TO_A_ROBOTS_REPEATS
from gateway.inbound.receiver import Receiver
from signing.cms.verification import verify_detached
from signing.mail.entities import Entity
from tests.support import wrapping as w
from tests.support.gateway import ENCRYPTED
from tests.support.office import NAME, document
from tests.support.outside import OpensslTool
from tests.support.pki import days

POWER = '<Доверенность xmlns="urn://x-artefacts/EMCHD_1"/>'.encode()


def receipts(relay):
    parts = (each for mail in relay.received for each in Entity(mail.content).leaves())
    return [Receipt.parse(each.content()) for each in parts if each.media_type == "application/xml"]


def meter_data(day, name_day=None, number=1):
    xml = f'<message class="80020" number="{number}"><datetime><day>{day}</day></datetime></message>'
    return f"80020_7700000000_{name_day or day}_{number}.xml", xml.encode()


def test_each_document_has_its_own_verdict_and_receipt(office, relay):
    files = [(NAME, document()), ("IN_METER_202612.xml", b"no XML"), ("letter.csv", b"1;2")]
    answer = office.gateway.receive(w.signed(w.headed(w.carrying(files), X_EDO_Document="D1")))
    verdicts = [(each["filename"], each["rejection"], each["code"]) for each in answer["items"]]
    assert verdicts == [(NAME, None, None), (files[1][0], "wrong_format", None), ("letter.csv", None, "unknown_form")]
    assert (answer["document"], answer["code"]) == (answer["items"][0]["document"], None)
    assert [each["code"] for each in office.gateway.edo("quarantine", "list")] == ["unknown_form"]

    office.add_form("IN_TABLE", "csv")
    replayed = office.gateway.edo("quarantine", "replay", answer["id"], "--form", "in_table")
    assert replayed["items"][:2] == answer["items"][:2] and office.collect() == [files[0], files[2]]
    office.gateway.serve()
    assert sorted(each.document_id for each in receipts(relay)) == [name for name, _ in files]
    with office.home() as home, home.reading() as session:
        ids = {each.id for each in documents_of(session, answer["id"])}
        assert ids == {each["document"] for each in replayed["items"]}
        assert {message.id for each in ids for message in messages_of(session, each)} == {answer["id"]}


@pytest.mark.parametrize("as_files", [False, True])
def test_two_receipts_in_one_message_both_count(gateway, as_files):
    ids = [gateway.send(ENCRYPTED), gateway.send(ENCRYPTED)]
    gateway.serve()
    made = [Receipt(each, gateway.edo("show", each)["sha256"]) for each in ids]
    if as_files:
        files = [file for each in made for file in w.pair("receipt.xml", each.as_xml(days(0)))]
    else:
        files = [("receipt.eml", each.as_message(w.key("SEVERGEN"), "a@b.example", [], days(0))[1]) for each in made]
    assert [each["document"] for each in gateway.receive(w.carrying(files))["items"]] == ids
    assert [gateway.state(each) for each in ids] == ["confirmed", "confirmed"]
    with gateway.home() as home, home.reading() as session:
        assert all(opened_files_of(session, each)[0].role == "receipt" for each in ids)


def test_every_signature_and_the_power_of_attorney_are_kept_opened(office):
    office.gateway.edo("party", "update", "SEVERGEN", "--cert", office.gateway.pair("ACCOUNTANT")[0])
    files = [*w.pair(NAME, data := document()), ("2.sig", w.signature(data, "ACCOUNTANT")), *w.pair("mchd.xml", POWER)]
    handled = office.take(w.encrypted(w.signed(w.carrying(files))))
    assert (len(handled.items), handled.ignored) == (1, ["mchd.xml", "mchd.xml.sig"])
    assert [name for name, _ in office.collect(with_signatures=True)] == [NAME, f"{NAME}.2.sig", f"{NAME}.sig"]
    assert "not checked" in office.gateway.delivery(handled.message.document)["evidence"][-1]["detail"]
    with office.home() as home, home.reading() as session:
        rows = opened_files_of(session, handled.message.document)
        kept = [(each.role, verify_detached(home.blobs.read(each.sha256), each.signature).name) for each in rows]
    assert sorted(kept) == [
        ("document", "ACCOUNTANT"),
        ("document", "SEVERGEN"),
        ("power_of_attorney", "SEVERGEN"),
        ("wrapping", "SEVERGEN"),
    ]


def test_a_power_of_attorney_does_not_stand_in_for_a_registered_certificate(common):
    handled = common.take(w.carrying([*w.pair(NAME, document(), "EMPLOYEE"), *w.pair("mchd.xml", POWER)]))
    assert (handled.message.code, common.collect()) == ("unknown_signer", [])


def test_the_day_comes_from_the_xml_or_else_from_the_name(office):
    office.add_form("80020", "xml", "--daily", "--update-grounds", "correction")
    files = [meter_data("20261101"), meter_data("20261102", "20261130"), meter_data("", "20261103")]
    files += [meter_data("20261101", number=2), meter_data("", "x"), meter_data("20261399", "20261104")]
    handled = office.take(w.signed(w.headed(w.carrying([("a.zip", w.zipped(files))]), X_EDO_Day="2026-11-20")))
    assert [each.rejection for each in handled.items] == [None] * 3 + ["ground_required", "bad_period", "bad_period"]
    days_taken = [office.gateway.edo("show", each.document)["day"] for each in handled.items[:3]]
    assert days_taken == ["2026-11-01", "2026-11-02", "2026-11-03"]
    assert [each.id for each in handled.warnings] == ["warning.days_differ"]


def test_a_robot_is_answered_but_not_for_ever(office, relay):
    message = w.mail(w.carrying(w.pair(NAME, document())), Auto_Submitted="auto-generated")
    for _ in range(MOST_ANSWERS_TO_A_ROBOTS_REPEATS + 2):
        office.take(message)
        office.gateway.serve()
    assert len(relay.received) == 1 + MOST_ANSWERS_TO_A_ROBOTS_REPEATS


@pytest.mark.parametrize("damage", [b"", b"<"], ids=["whole", "damaged"])
def test_a_receipt_is_never_answered_even_under_the_name_of_a_form(office, relay, damage):
    xml = Receipt("20260101-X", "0" * 64).as_xml(days(0)) + damage
    assert office.take(w.carrying(w.pair(NAME, xml))).message.kind == "receipt"
    office.gateway.serve()
    assert relay.received == []


def test_a_receipt_names_the_message_that_it_answers(office, relay):
    for number in (1, 2):
        office.take(w.mail(w.carrying(w.pair(NAME, b"no XML")), Message_ID=f"<{number}@a.example>"))
        office.gateway.serve()
    signed = [Entity(each.content).parts[0].header("In-Reply-To") for each in relay.received]
    assert signed == [b"<1@a.example>", b"<2@a.example>"]


def test_a_message_waits_while_the_outside_signer_fails_and_the_rest_go_on(office):
    tool = OpensslTool(office.gateway.folder)
    tool.install(office.gateway)
    tool.does("sign", "exit 1")
    with office.home() as home:
        receiver = Receiver(home)
        receiver.store([w.carrying(w.pair(NAME, data := document()))], "test"), receiver.store([w.TEXT], "test")
        receiver.handle_pending()
    assert [each["code"] for each in office.gateway.edo("quarantine", "list")] == ["not_a_document"]
    assert "incoming_waits" in office.gateway.alerts()
    tool.mend()
    office.gateway.serve()
    assert office.collect() == [(NAME, data)]

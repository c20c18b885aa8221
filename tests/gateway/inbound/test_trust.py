"""Tolerance never widens trust."""

import base64
import zipfile

import pytest

from gateway.operations import quarantine
from signing.pki.authority import Authority
from tests.support import needs
from tests.support import wrapping as w
from tests.support.gateway import SCOPE
from tests.support.office import NAME, document

DATA, FORGED = document("true"), document("forged")
FILE, PAIR = [(NAME, DATA)], w.pair(NAME, DATA)
OTHER = "IN_METER_202612.xml"


def raw_part(head, body=DATA):
    return f'Content-Type: text/xml; name="{NAME}"\r\n{head}\r\n\r\n'.encode() + body


def bounded(body, parameters="boundary=a"):
    return f"Content-Type: multipart/mixed; {parameters}\r\n\r\n".encode() + body


def with_password(archive):
    index = archive.index(b"PK\x01\x02")
    return archive[: index + 8] + b"\1" + archive[index + 9 :]


ONE = w.attachment(NAME, DATA)
NOT_VOUCHED = {
    "no signature": ("not_signed", lambda: w.carrying(FILE)),
    "a stranger's": ("unknown_signer", lambda: w.carrying(w.pair(NAME, DATA, "STRANGER"))),
    "a stranger's, in the party's mail": (
        "unknown_signer",
        lambda: w.signed(w.carrying(w.pair(NAME, DATA, "STRANGER"))),
    ),
    "a stranger's mail, forwarded": (
        "unknown_signer",
        lambda: w.signed(w.forwarded(w.signed(w.carrying(FILE), "STRANGER"))),
    ),
    "altered": ("content_altered", lambda: w.carrying([(NAME, FORGED), PAIR[1]])),
    "altered, in the party's mail": ("content_altered", lambda: w.signed(w.carrying([(NAME, FORGED), PAIR[1]]))),
    "altered mail": ("content_altered", lambda: w.signed(w.multipart(raw_part("A: b"))).replace(b"true", b"fake")),
    "altered inside": (
        "content_altered",
        lambda: w.carrying([(f"{NAME}.sig", w.signature(DATA, attached=True).replace(b"true", b"fake"))]),
    ),
    "forged value": ("bad_signature", lambda: w.carrying([*FILE, ("s", PAIR[1][1][:-8] + bytes(8))])),
    "cut signature": ("malformed", lambda: w.signed(w.carrying([*FILE, (f"{NAME}.sig", PAIR[1][1][:-9])]))),
    "empty signature": ("malformed", lambda: w.signed(w.carrying([*FILE, (f"{NAME}.sig", b"")]))),
    "a stranger's over other line ends": (
        "unknown_signer",
        lambda: w.carrying([("s", w.signature(DATA.replace(b"\r", b""), "STRANGER"))], w.signed(raw_part("A: b"))),
    ),
    "a stranger's over the party's logo": (
        "unknown_signer",
        lambda: w.carrying([("s", w.signature(w.LOGO, "STRANGER"))], w.signed(w.attachment("logo", w.LOGO))),
    ),
    "other line ends in a message signed as a file": (
        "not_signed",
        lambda: w.carrying(
            [("s", w.signature(raw_part("A: b")))],
            b"Content-Type: message/rfc822\r\n\r\n" + raw_part("A: b").replace(b"\r", b""),
        ),
    ),
    "beside a signed text": ("not_signed", lambda: w.multipart(w.signed(w.TEXT), ONE)),
    "for another's key": ("not_a_recipient", lambda: w.encrypted(w.signed(w.carrying(FILE)), "CFR")),
    "password": ("unreadable_part", lambda: w.carrying([("a.zip", with_password(w.zipped(PAIR)))])),
    "bzip2": ("unreadable_part", lambda: w.carrying([("a.zip", w.zipped(PAIR, zipfile.ZIP_BZIP2))])),
    "cut winmail.dat": ("unreadable_part", lambda: w.carrying([("winmail.dat", w.winmail(PAIR)[:-20])])),
    "uuencode": ("unreadable_part", lambda: w.signed(w.multipart(raw_part("Content-Transfer-Encoding: uuencode")))),
}
AMBIGUOUS = {
    "two types": lambda: w.headed(w.carrying(PAIR), Content_Type="multipart/mixed; boundary=other"),
    "two encodings": lambda: w.signed(w.headed(ONE, Content_Transfer_Encoding="7bit")),
    "a header with a space": lambda: w.signed(raw_part("Content-Transfer-Encoding : base64")),
    "a header after a bare CR": lambda: w.signed(raw_part("A: b\rContent-Transfer-Encoding: 8bit")),
    "two signed periods": lambda: w.signed(w.headed(w.headed(ONE, X_EDO_Period="2026-01"), X_EDO_Period="2026-02")),
    "two boundaries": lambda: w.signed(bounded(b"--a\r\n" + ONE + b"--a--\r\n", "boundary=a; boundary=b")),
    "a boundary used again": lambda: w.signed(bounded(b"--a\r\n" + bounded(b"--a\r\n" + ONE + b"--a--\r\n--a--"))),
    "a part after the end": lambda: w.signed(bounded(b"--a\r\n" + ONE + b"--a--\r\n--a\r\n" + ONE + b"--a--")),
    "one name twice": lambda: w.carrying([*PAIR, (NAME.lower(), FORGED)]),
    "one name inside a signature too": lambda: w.carrying(
        [(NAME, FORGED), (f"{NAME}.sig", w.signature(DATA, attached=True))]
    ),
    "two names": lambda: w.signed(raw_part(f'Content-Disposition: attachment; filename="{OTHER}"')),
    "one zip entry twice": lambda: w.carrying([("a.zip", w.zipped([*PAIR, ("a.txt", b"1"), ("A.txt", b"2")]))]),
    "a zip before a zip": lambda: w.carrying([("a.zip", w.zipped([(NAME, FORGED)]) + w.zipped(PAIR))]),
    "text after base64": lambda: w.signed(
        raw_part("Content-Transfer-Encoding: base64", base64.b64encode(DATA + b" " * (-len(DATA) % 3 + 1)) + b"-more")
    ),
}


@pytest.mark.parametrize(("code", "message"), NOT_VOUCHED.values(), ids=NOT_VOUCHED)
def test_what_no_party_vouches_for_goes_to_quarantine(common, code, message):
    handled = common.take(w.mail(message()))
    assert (handled.message.status, handled.message.code, common.collect()) == ("quarantined", code, [])


@pytest.mark.parametrize("message", AMBIGUOUS.values(), ids=AMBIGUOUS)
def test_what_two_readers_could_take_differently_goes_to_quarantine(common, message):
    assert (common.take(w.mail(message())).message.code, common.collect()) == ("ambiguous_message", [])


def test_a_registered_certificate_from_an_untrusted_authority_does_not_vouch(office):
    issued = Authority(needs.suite("rsa")).issue("Self-made", [SCOPE])
    office.gateway.edo("party", "update", "SEVERGEN", "--cert", issued.save(office.gateway.folder, "own")[0])
    assert office.take(w.carrying(w.pair(NAME, DATA, issued))).message.status == "quarantined"
    assert office.collect() == []


def test_a_part_that_could_be_a_document_is_ignored_aloud_and_can_be_replayed(office):
    handled = office.take(w.carrying([*PAIR, *w.pair(OTHER, FORGED, "NEW")]))
    assert (handled.message.status, handled.ignored) == ("handled", [OTHER, f"{OTHER}.sig"])
    assert office.collect() == FILE and office.gateway.alerts() == ["part_ignored"]
    office.gateway.edo("party", "update", "SEVERGEN", "--cert", office.gateway.pair("NEW")[0])
    with office.home() as home:
        again = quarantine.replay(home, handled.message.id)
    assert again.items[0] == handled.items[0] and office.collect() == [(OTHER, FORGED)]


@pytest.mark.parametrize(
    ("wrap", "period"),
    [
        (lambda entity: w.signed(entity), "2026-03"),
        (lambda entity: w.signed(entity, "STRANGER"), "2026-11"),
        (lambda entity: w.signed(entity, "VOLGSBYT"), "2026-11"),
        (lambda entity: w.signed(w.forwarded(w.signed(entity, "STRANGER"))), "2026-11"),
        (lambda entity: w.signed(entity).replace(b"2026-03", b"2026-04"), "2026-11"),
    ],
    ids=["the party's", "a stranger's", "another party's", "a stranger's in the party's", "altered"],
)
def test_only_headers_that_the_sender_signed_are_believed(common, wrap, period):
    handled = common.take(wrap(w.headed(w.carrying(w.pair(NAME, document())), X_EDO_Period="2026-03")))
    shown = common.gateway.edo("show", handled.message.document)
    assert (shown["period"], shown["deliveries"][0]["party"]) == (period, "SEVERGEN")


def test_a_signature_that_anyone_could_add_does_no_harm_and_is_mentioned(common):
    files = [*w.pair(NAME, data := document()), ("2.sig", w.signature(data, "STRANGER"))]
    assert "STRANGER" in common.take(w.carrying(files)).warnings[0].text()
    assert common.collect(with_signatures=True) == files[:2]


def test_the_name_of_a_zip_outside_the_partys_signature_gives_no_form(common):
    message = w.mail(w.signed(w.carrying([("data.xml", DATA)])))
    assert common.take(w.carrying([("IN_METER.zip", w.zipped([("a.eml", message)]))])).message.code == "unknown_form"


def test_a_file_that_two_participants_signed_has_no_one_sender(common):
    files = [*PAIR, ("2.sig", w.signature(DATA, "VOLGSBYT"))]
    assert common.take(w.carrying(files)).message.code == "ambiguous_sender"


@pytest.mark.parametrize("wrap", [lambda entity: entity, w.forwarded], ids=["as it came", "forwarded"])
def test_a_bounce_that_returns_a_signed_message_is_no_document(common, wrap):
    status = b"Content-Type: message/delivery-status\r\n\r\nFinal-Recipient: rfc822; a@b.example\r\nAction: failed\r\n"
    returned = b"Content-Type: message/rfc822\r\n\r\n" + w.mail(w.signed(w.carrying(PAIR)))
    handled = common.take(w.mail(wrap(w.multipart(w.TEXT, status, returned, kind="report"))))
    assert handled.message.kind != "document" and common.collect() == []


def test_a_party_of_another_role_is_rejected(common):
    assert common.take(w.carrying(w.pair(NAME, DATA, "CFR"))).rejection == "wrong_sender" and common.collect() == []

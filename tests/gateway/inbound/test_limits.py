"""Each stated limit, from just below and just above."""

import struct
import tracemalloc

import pytest

from gateway.errors import Refusal
from gateway.inbound.follow_up import fill_inbox
from gateway.inbound.receiver import Receiver
from gateway.inbound.unwrapping import limits
from gateway.inbound.unwrapping.limits import MAX_PARTS, MAX_SIGNATURES_OF_A_FILE, MAX_WRAPPINGS
from schemas import safexml
from signing import buffers, xmldsig
from signing.cms import cades
from signing.mail import entities
from tests.support import wrapping as w
from tests.support.office import NAME, document
from tests.support.openssl import openssl
from tests.support.pki import days

LIMIT = 128 << 10


@pytest.fixture
def small(office):
    office.gateway.configure("inbound", max_message_mib=LIMIT / (1 << 20))
    return office


def pair():
    return w.pair(NAME, document())


def wrapped(count):
    files = pair()
    for number in range(count):
        files = [("a", [w.zipped, w.winmail, w.carrying][number % 3](files))]
    return w.carrying(files)


def nested(count):
    entity = w.carrying(pair())
    for _ in range(count - 1):
        entity = w.multipart(entity)
    return entity


def with_parts(count):
    """The message, its text, the zip, the pair, and the signature's entry in the count come to six."""
    return w.carrying([("a.zip", w.zipped([*pair(), *((f"{n}.png", w.LOGO) for n in range(count - 6))]))])


def with_signatures(count):
    data = document()
    made = (cades.sign([data], w.key("SEVERGEN"), days(n / 1000)) for n in range(count))
    return w.carrying([(NAME, data), *((f"{n}.sig", each) for n, each in enumerate(made))])


def with_headers(size):
    entity = w.carrying(pair())
    return w.headed(entity, X="x" * (size - len(entities.Entity(entity).head) - len("X: \r\n")))


@pytest.mark.parametrize(
    ("message", "limit", "code"),
    [
        (wrapped, MAX_WRAPPINGS, "too_deep"),
        (nested, entities.MAX_DEPTH, "too_deep"),
        (with_parts, MAX_PARTS, "too_large"),
        (lambda count: w.carrying(pair(), *[w.TEXT] * (count - 3)), entities.MAX_PARTS, "too_large"),
        (with_signatures, MAX_SIGNATURES_OF_A_FILE, "too_large"),
        (with_headers, entities.MAX_HEADER_BYTES, "too_large"),
    ],
    ids=["wrappings", "multiparts", "parts in all", "parts of one message", "signatures", "headers"],
)
def test_counts(common, message, limit, code):
    assert [common.take(message(each)).message.code for each in (limit, limit + 1)] == [None, code]
    assert len(common.collect()) == 1


def test_the_size_of_a_message(small):
    message = w.carrying(pair()).ljust(LIMIT)
    assert small.take(message).message.code is None
    with pytest.raises(Refusal, match=r"inbound\.max_message_mib"):
        small.take(message + b" ")


def test_the_unpacked_size_is_that_of_all_archives_together(small):
    def message(size):
        files = pair()
        rest = size - sum(len(data) for _, data in files)
        return w.carrying([("a.zip", w.zipped(files)), ("b.zip", w.zipped([("logo.png", w.LOGO.ljust(rest))]))])

    assert [small.take(message(each)).message.code for each in (LIMIT, LIMIT + 1)] == [None, "too_large"]


def test_the_layers_of_a_message_may_come_to_four_times_its_limit(small):
    def message(layers):
        entity = w.carrying(pair()).ljust(LIMIT - 4000)
        for _ in range(layers):
            entity = w.forwarded(entity)
        return entity

    assert [small.take(message(each)).message.code for each in (4, 5)] == [None, "too_large"]


@pytest.mark.parametrize(("lies", "code"), [(False, "too_large"), (True, "unreadable_part")])
def test_a_zip_bomb_is_never_unpacked(small, lies, code):
    bomb = w.zipped([(NAME, bytes(size := 32 << 20))])
    message = w.carrying([("a.zip", bomb.replace(struct.pack("<I", size), struct.pack("<I", 9)) if lies else bomb)])
    tracemalloc.start()
    try:
        assert small.take(message).message.code == code
        assert tracemalloc.get_traced_memory()[1] < size / 2
    finally:
        tracemalloc.stop()


def test_xml_from_an_unknown_sender_is_not_read_as_a_tree_past_its_limit(common, monkeypatch):
    data = xmldsig.sign(document(), w.key("SEVERGEN"), days(0))
    tags, codes = data.count(b"<") + (data.count(b'"') + data.count(b"'")) // 2, []
    for limit in (tags - 1, tags):
        monkeypatch.setattr(limits, "MAX_TAGS_OF_A_STRANGER", limit)
        codes.append(common.take(w.carrying([(NAME, data)])).message.code)
    assert codes == ["too_large", None]


def test_signatures_that_state_no_digest_are_tried_only_so_often(common, monkeypatch):
    certificate, key = common.gateway.pair("SEVERGEN")
    line = ("-sign", "-binary", "-noattr", "-outform", "DER", "-signer", certificate, "-inkey", key)
    files, codes = [(NAME, data := document()), ("logo", w.LOGO), ("s", openssl("cms", *line, stdin=data))], []
    for limit in (1, 2):
        monkeypatch.setattr(limits, "MAX_TRIALS", limit)
        codes.append(common.take(w.multipart(*(w.attachment(*each) for each in files))).message.code)
    assert codes == ["too_large", None]


def test_xml_too_large_for_its_schema_is_rejected_as_that(office, monkeypatch):
    (office.gateway.path / "schemas/any.xsd").write_text(
        '<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="message"/></schema>'
    )
    office.gateway.amend("IN_METER", "--xsd", "any.xsd")
    monkeypatch.setattr(safexml, "MAX_TREE_MIB", 1)
    messages = (w.carrying(w.pair(NAME, document().ljust(size))) for size in (1 << 20, (1 << 20) + 1))
    assert [office.take(each).rejection for each in messages] == [None, "too_large"]


def test_a_count_in_winmail_dat_is_not_believed(common):
    packed = w.winmail(pair()).replace(struct.pack("<IHH", 3, 3, 0x3705), struct.pack("<IHH", 2**32 - 1, 3, 0x3705))
    assert common.take(w.carrying([("winmail.dat", packed)])).message.code == "unreadable_part"


def test_a_message_too_large_for_memory_is_opened_through_temporary_files(office, monkeypatch):
    monkeypatch.setattr(buffers, "MOST_IN_MEMORY", 100)
    monkeypatch.setattr(buffers, "CHUNK", 61)
    office.take(w.encrypted(w.signed(w.carrying(w.pair(NAME, content := document())))))
    assert office.collect() == [(NAME, content)]


def test_with_no_room_for_temporary_files_a_message_waits_and_is_not_quarantined(office, monkeypatch):
    message = w.encrypted(w.signed(w.carrying(pair())))
    with office.home() as home:
        (receiver := Receiver(home)).store([message], "smtp")
        with monkeypatch.context() as patch, pytest.raises(FileNotFoundError):
            patch.setattr(buffers, "MOST_IN_MEMORY", 100)
            patch.setattr("tempfile.tempdir", str(home.path / "missing"))
            receiver.handle_pending()
        receiver.handle_pending()
        fill_inbox(home)
    assert [name for name, _ in office.collect()] == [NAME]

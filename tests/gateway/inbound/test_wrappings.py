"""However a signed file is wrapped or named, the same bytes reach the inbox."""

import base64
import struct
import zipfile
import zlib

import pytest

from gateway.inbound.headers import filename_of
from signing import xmldsig
from signing.mail.entities import Entity
from tests.support import wrapping as w
from tests.support.gateway import holder
from tests.support.office import NAME, document
from tests.support.openssl import openssl
from tests.support.pki import days

RUSSIAN = "IN_METER Отчёт за ноябрь.xml"


def as_lines(data, encoding="8bit"):
    return f'Content-Type: text/xml; name="{NAME}"\r\nContent-Transfer-Encoding: {encoding}\r\n\r\n'.encode() + data


def in_base64(*pieces, joint=b""):
    return as_lines(joint.join(map(base64.encodebytes, pieces)), "base64")


def beside(data, signature, name="x.bin"):
    return w.carrying([(NAME, data), (name, signature)])


def alone(data):
    return w.carrying([(NAME, data)])


WRAPPINGS = {
    "footer": lambda d: w.multipart(w.signed(alone(d)), w.multipart(w.TEXT, w.TEXT, kind="alternative")),
    "footer around an envelope": lambda d: w.multipart(w.encrypted(w.signed(alone(d))), w.TEXT),
    "opaque S/MIME": lambda d: w.signed_opaquely(alone(d)),
    "signed, encrypted, signed": lambda d: w.signed(w.encrypted(w.signed(alone(d)))),
    "forwarded twice": lambda d: w.forwarded(w.forwarded(w.signed(alone(d)))),
    "saved message under another name": lambda d: w.carrying([("a.dat", w.mail(w.signed(alone(d))))]),
    "zip": lambda d: w.carrying([("a.zip", w.zipped(w.pair(f"folder/{NAME}", d)))]),
    "zip from macOS": lambda d: w.signed(w.carrying([("a", w.zipped([(NAME, d), (f"__MACOSX/._{NAME}", b"\0\5")]))])),
    "signed zip": lambda d: w.carrying(w.pair("a.zip", w.zipped([(NAME, d)]))),
    "signature outside the zip": lambda d: w.carrying([("a.zip", w.zipped([(NAME, d)])), ("s", w.signature(d))]),
    "zipped and plain": lambda d: w.carrying([*w.pair(NAME, d), ("a.zip", w.zipped(w.pair(NAME, d)))]),
    "winmail.dat": lambda d: w.carrying([("winmail.dat", w.winmail(w.pair(NAME, d)))]),
    "winmail.dat, by properties": lambda d: w.carrying([("w", w.winmail(w.pair(NAME, d), in_properties=True))]),
    "inside its signature": lambda d: w.carrying([(f"{NAME}.p7m", w.signature(d, attached=True))]),
    "inside a signature of any name": lambda d: w.carrying([(f"{NAME}.ep", w.signature(d, attached=True))]),
    "inside and beside": lambda d: beside(d, w.signature(d, attached=True)),
    "signed, then encrypted": lambda d: w.carrying([(f"{NAME}.sig.enc", w.envelope(w.signature(d, attached=True)))]),
    "encrypted beside its signature": lambda d: w.carrying([(f"{NAME}.enc", w.envelope(d)), ("s", w.signature(d))]),
    "zip in a base64 envelope": lambda d: w.carrying([("a.enc", w.armored(w.envelope(w.zipped(w.pair(NAME, d)))))]),
    "bare base64": lambda d: beside(d, base64.b64encode(w.signature(d)).rstrip(b"=")),
    "UTF-16": lambda d: beside(d, w.armored(w.signature(d)).decode().encode("utf-16")),
    "odd header": lambda d: beside(d, w.armored(w.signature(d), b"---- begin Signed ----\nVersion: 1\n", b"---- END")),
    "Russian header": lambda d: beside(d, w.armored(w.signature(d), "--- ПОДПИСЬ ---".encode("cp1251"), b"---")),
    "text above the header": lambda d: beside(d, b"Signer: A. Ivanov\r\n\r\n" + w.armored(w.signature(d))),
    "stranger's signature added later": lambda d: w.carrying([("s", w.signature(d, "STRANGER"))], w.signed(alone(d))),
    "8bit said twice": lambda d: w.signed(w.headed(as_lines(d), Content_Transfer_Encoding="7BIT")),
    "no certificate": lambda d: beside(d, w.signature(d, certificates=False)),
    "stranger outside": lambda d: w.signed(w.carrying(w.pair(NAME, d)), "STRANGER"),
    "stranger outside the party's mail": lambda d: w.signed(w.forwarded(w.signed(alone(d))), "STRANGER"),
    "stored with LF": lambda d: w.carrying([("s", w.signature(d))], as_lines(d)).replace(b"\r\n", b"\n"),
    "S/MIME stored with LF": lambda d: w.signed(w.multipart(as_lines(d))).replace(b"\r\n", b"\n"),
    "padding in the middle": lambda d: w.signed(w.multipart(in_base64(d[:10], d[10:21], d[21:]))),
    "stray mark in base64": lambda d: w.carrying([("s", w.signature(d))], in_base64(d[:9], d[9:], joint=b"!")),
}


@pytest.mark.parametrize("wrap", WRAPPINGS.values(), ids=WRAPPINGS)
def test_one_document_is_accepted(common, wrap):
    handled = common.take(w.mail(wrap(data := document())))
    assert [(each.kind, each.code, each.rejection) for each in handled.items] == [("document", None, None)]
    assert common.collect() == [(NAME, data)] and not handled.warnings


@pytest.mark.parametrize("sign", [w.signed, lambda entity: entity], ids=["signed mail", "plain mail"])
def test_what_mail_programs_add_is_listed_and_alarms_nobody(common, sign):
    certificate = holder("rsa", "SEVERGEN").certificate
    extras = {
        "logo": w.LOGO,
        "card.vcf": b"BEGIN:VCARD\r\nEND:VCARD\r\n",
        "me.cer": certificate.der,
        "me.pem": certificate.pem,
        "ATT00001.txt": b"\r\n",
        "Disclaimer.txt": b"Confidential",
    }
    handled = common.take(sign(w.carrying([*w.pair(NAME, data := document()), *extras.items()])))
    assert (common.collect(), handled.ignored, handled.warnings) == ([(NAME, data)], list(extras), [])
    assert handled.message.status == "handled"


@pytest.mark.parametrize(
    "options", ["-noattr", "-nodetach -stream", "-keyid -nocerts", "-outform SMIME", "-nodetach -outform SMIME"]
)
def test_signatures_by_openssl(common, options):
    certificate, key = common.gateway.pair("SEVERGEN")
    line = ("-sign", "-binary", "-outform", "DER", "-signer", certificate, "-inkey", key, *options.split())
    handled = common.take(beside(data := document(), openssl("cms", *line, stdin=data), f"{NAME}.sig"))
    assert (common.collect(), len(handled.items), handled.ignored) == ([(NAME, data)], 1, [])


def test_3des_opens_with_a_warning(common):
    entity = w.signed(alone(data := document()))
    message = openssl("cms", "-encrypt", "-binary", "-des3", common.gateway.pair("ATS")[0], stdin=entity)
    assert "3DES" in common.gateway.receive(message)["warnings"][0] and common.collect() == [(NAME, data)]


def test_a_signature_inside_the_xml_vouches_only_for_what_it_covers(common):
    data = xmldsig.sign(document(), w.key("SEVERGEN"), days(0)).replace(b"<name>", b"<!-- unsigned --><name>")
    common.take(w.signed(alone(data), "STRANGER"))
    ((_, content),) = common.collect()
    assert b"<name>" in content and b"unsigned" not in content


@pytest.mark.parametrize("code_page", ["cp866", "cp1251", "utf-8", "extra field"])
def test_names_in_a_zip_with_no_mark_of_their_encoding(common, code_page):
    stored = b"IN_METER_.xml" if code_page == "extra field" else RUSSIAN.encode(code_page)
    member = zipfile.ZipInfo("x" * len(stored))
    if code_page == "extra field":
        member.extra = struct.pack("<HHBI", 0x7075, 5 + len(RUSSIAN.encode()), 1, zlib.crc32(stored)) + RUSSIAN.encode()
    archive = w.zipped([(member, data := document())]).replace(member.filename.encode(), stored)
    common.take(w.signed(w.carrying([("a.zip", archive)])))
    assert common.collect() == [(RUSSIAN, data)]


def test_a_zip_stays_closed_under_a_form_that_takes_zips(office):
    office.add_form("IN_PACK", "zip")
    archive = w.zipped([(NAME, document())])
    office.take(w.carrying([("IN_PACK.zip", w.zipped(w.pair("IN_PACK_1.zip", archive)))]))
    assert office.collect() == [("IN_PACK_1.zip", archive)]


def test_the_name_of_a_zip_gives_the_form_and_period_of_what_is_in_it(common):
    handled = common.take(w.carrying([("IN_METER_202607.zip", w.zipped(w.pair("data.xml", document())))]))
    assert common.gateway.edo("show", handled.message.document)["period"] == "2026-07"


def test_zero_bytes_at_the_end_of_a_file_in_winmail_dat_stay(office):
    office.add_form("IN_DATA", "dbf")
    office.take(w.carrying([("winmail.dat", w.winmail(w.pair("IN_DATA.dbf", b"\3rows\0\0"), in_properties=True))]))
    assert office.collect() == [("IN_DATA.dbf", b"\3rows\0\0")]


def words(*pieces, kind=b"B"):
    return b"\r\n ".join(b"=?utf-8?%s?%s?=" % (kind, each) for each in pieces)


RAW = RUSSIAN.encode()
WHOLE, QUOTED = base64.b64encode(RAW), b"".join(b"=%02X" % each for each in RAW)


@pytest.mark.parametrize(
    "value",
    [
        *(words(WHOLE[:cut], WHOLE[cut:]) for cut in (21, 22, 23)),
        words(*(base64.b64encode(each).rstrip(b"=") for each in (RAW[:13], RAW[13:]))),
        words(QUOTED[:31], QUOTED[31:], kind=b"Q"),
        words(base64.b64encode(words(WHOLE))),
        RUSSIAN.replace("ё", "е\u0308").encode(),
    ],
    ids=["cut at 21", "cut at 22", "cut at 23", "no padding", "cut in an escape", "encoded twice", "decomposed"],
)
def test_slips_in_an_encoded_name(value):
    assert filename_of(Entity(b'Content-Type: text/xml; name="%s"\r\n\r\n' % value)) == RUSSIAN


def test_a_message_saved_with_a_byte_order_mark_keeps_its_headers(common):
    assert common.take(b"\xef\xbb\xbf" + w.mail(w.TEXT, Auto_Submitted="auto-replied")).message.kind == "auto_reply"

"""Files and signatures, wrapped as other people's programs wrap them."""

import base64
import io
import secrets
import struct
import warnings
import zipfile

from signing.cms import cades, envelopes
from signing.cms.containers import SIGNED, Container
from signing.encoding import der
from signing.mail import mime, sealing
from tests.support.gateway import holder
from tests.support.pki import days

TEXT = "Content-Type: text/plain; charset=utf-8\r\nContent-Transfer-Encoding: 8bit\r\n\r\nДобрый день.\r\n".encode()
LOGO = b"\x89PNG\r\n\x1a\n" + bytes(40)


def key(who):
    return (holder("rsa", who) if isinstance(who, str) else who).identity


def signature(data, who="SEVERGEN", *, attached=False, certificates=True):
    fields = Container(cades.sign([data], key(who), days(0))).fields
    if attached:
        fields[2] = der.sequence(der.oid(cades.DATA), der.tagged(der.EXPLICIT_0, der.octets(data)))
    kept = [each for each in fields if certificates or each[0] != der.EXPLICIT_0]
    return der.sequence(der.oid(SIGNED), der.tagged(der.EXPLICIT_0, der.sequence(*kept)))


def pair(name, data, who="SEVERGEN"):
    return [(name, data), (f"{name}.sig", signature(data, who))]


def envelope(data, to="ATS"):
    return b"".join(envelopes.encrypt([data], len(data), holder("rsa", to).certificate, days(0)))


def armored(data, begin=b"-----BEGIN CMS-----", end=b"-----END CMS-----"):
    return b"\r\n".join([begin, base64.encodebytes(data), end, b""])


def attachment(name, data, media_type="application/octet-stream"):
    return b"".join(mime.attachment(name, media_type, [data]))


def multipart(*parts, kind="mixed"):
    return b"".join(mime.multipart(f"multipart/{kind}", ([each] for each in parts)))


def carrying(files, *other_parts):
    return multipart(TEXT, *(attachment(name, data) for name, data in files), *other_parts)


def headed(entity, **headers):
    return "".join(f"{name.replace('_', '-')}: {value}\r\n" for name, value in headers.items()).encode() + entity


def mail(entity, **headers):
    usual = {"From": "a@a.example", "To": "edo@ats.example", "Message_ID": f"<{secrets.token_hex(8)}@a.example>"}
    return headed(entity, **usual | headers)


def signed(entity, who="SEVERGEN"):
    return b"".join(sealing.signed([entity], key(who), days(0)))


def signed_opaquely(entity, who="SEVERGEN"):
    return attachment("smime.p7m", signature(entity, who, attached=True), "application/pkcs7-mime")


def encrypted(entity, to="ATS"):
    return attachment("smime.p7m", envelope(entity, to), "application/pkcs7-mime")


def forwarded(entity):
    return multipart(TEXT, b"Content-Type: message/rfc822\r\n\r\n" + mail(entity))


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with warnings.catch_warnings(action="ignore"), zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        for name, data in files:
            archive.writestr(name, data)
    return packed.getvalue()


def winmail(files, *, in_properties=False):
    """Outlook cuts the title short, and gives the whole name as a property. It may give the content so too."""

    def attribute(level, kind, value):
        return struct.pack("<BII", level, kind, len(value)) + value + struct.pack("<H", sum(value) & 0xFFFF)

    def with_length(kind, key, value):
        return struct.pack("<HHII", kind, key, 1, len(value)) + value + bytes(-len(value) % 4)

    packed = struct.pack("<IH", 0x223E9F78, 1) + attribute(1, 0x69007, struct.pack("<II", 1251, 0))
    for name, data in files:
        properties = [
            struct.pack("<HHI", 3, 0x3705, 1),
            struct.pack("<HH16sII", 0xB, 0x8001, bytes(16), 0, 7) + bytes(4),
            with_length(0x1F, 0x3707, f"{name}\0".encode("utf-16-le")),
            *[with_length(0x102, 0x3701, data)] * in_properties,
        ]
        packed += attribute(2, 0x69002, bytes(14)) + attribute(2, 0x18010, f"{name[:6]}~1\0".encode("cp1251"))
        packed += b"" if in_properties else attribute(2, 0x6800F, data)
        packed += attribute(2, 0x69005, struct.pack("<I", len(properties)) + b"".join(properties))
    return packed

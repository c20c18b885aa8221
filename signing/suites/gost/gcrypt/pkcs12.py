"""A GOST key and its certificates in a PKCS#12 file (RFC 7292; Р 50.1.112-2016 and RFC 9548 for GOST)."""

import hmac
from collections.abc import Iterator

from signing.encoding import ber, der
from signing.errors import SigningError
from signing.pki.certificates import Certificate
from signing.suites import libgcrypt
from signing.suites.gost.gcrypt import key_files, passphrases
from signing.suites.gost.gcrypt.keys import SecretKey
from signing.suites.gost.gcrypt.primitives import DIGEST_NAMES
from signing.suites.gost.parameters import SIZE_OF_KEY
from signing.suites.gost.structures import dotted, read_public_key, reading

MAX_PARTS = 16  # each may cost a run of PBKDF2
_DATA, _ENCRYPTED_DATA = "1.2.840.113549.1.7.1", "1.2.840.113549.1.7.6"
_KEY_BAG, _ENCRYPTED_KEY_BAG, _CERTIFICATE_BAG = (f"1.2.840.113549.1.12.10.1.{number}" for number in (1, 2, 3))
_SHA_NAMES = {
    "1.3.14.3.2.26": "sha1",
    "2.16.840.1.101.3.4.2.1": "sha256",
    "2.16.840.1.101.3.4.2.2": "sha384",
    "2.16.840.1.101.3.4.2.3": "sha512",
    "2.16.840.1.101.3.4.2.4": "sha224",
}


class _WrongPassphrase(Exception):
    pass


def read(data: bytes, passphrase: bytes) -> tuple[list[bytes], SecretKey] | None:
    """The certificates, the key's own first, and the first key. None if the passphrase is wrong or either is absent."""
    with reading("PKCS#12 file", "bad_key"):
        _, content, *mac = ber.fields(data)
        parts = _string(_typed(content)[1])
        if mac and not _mac_matches(mac[0], parts, passphrase):
            return None
        try:
            bags = list(_bags(parts, passphrase))
        except _WrongPassphrase:
            return None
        if (key := _first_key(bags, passphrase)) is None:
            return None
        certificates = [Certificate(_string(_typed(bag)[1])) for kind, bag in bags if kind == _CERTIFICATE_BAG]
        point = key.public_info().point
        own = next((each for each in certificates if _point_of(each) == point), None)
    return ([own.der, *(each.der for each in certificates if each != own)], key) if own else None


def _mac_matches(mac: bytes, content: bytes, passphrase: bytes) -> bool:
    digest_info, salt_field, *rounds = ber.fields(mac)
    algorithm, expected = ber.fields(digest_info)
    salt, iterations = passphrases.read_salt_and_iterations(salt_field, rounds[0] if rounds else der.integer(1))
    if name := DIGEST_NAMES.get(oid := dotted(ber.fields(algorithm)[0])):
        key = libgcrypt.pbkdf2(name, passphrase, salt, iterations, 96)[-32:]
    else:
        name = _SHA_NAMES.get(oid) or passphrases.refuse(oid)
        key = passphrases.pkcs12_key(name, passphrase, salt, iterations, 3, len(libgcrypt.Digest(name).digest()))
    running = libgcrypt.Digest(name, key)
    running.update(content)
    return hmac.compare_digest(running.digest(), ber.body(expected))


def _bags(encoded: bytes, passphrase: bytes) -> Iterator[tuple[str, bytes]]:
    if len(parts := ber.fields(encoded)) > MAX_PARTS:
        raise SigningError("too_large", "The PKCS#12 file has more than {limit} parts.", limit=MAX_PARTS)
    for kind, content in map(_typed, parts):
        if kind == _DATA:
            yield from map(_typed, ber.fields(_string(content)))
        elif kind == _ENCRYPTED_DATA:
            _, algorithm, encrypted = ber.fields(ber.fields(content)[1])
            if (plain := passphrases.decrypt(algorithm, _string(encrypted), passphrase)) is None:
                raise _WrongPassphrase
            yield from map(_typed, ber.fields(plain))
        else:
            passphrases.refuse(kind)


def _first_key(bags: list[tuple[str, bytes]], passphrase: bytes) -> SecretKey | None:
    for kind, bag in bags:
        if kind == _KEY_BAG:
            return key_files.read_plain(bag)
        if kind == _ENCRYPTED_KEY_BAG:
            return key_files.read_encrypted(bag, passphrase)
    return None


def _point_of(certificate: Certificate) -> tuple[int, int] | None:
    return read_public_key(certificate.public_key_der).point if certificate.key_algorithm in SIZE_OF_KEY else None


def _typed(encoded: bytes) -> tuple[str, bytes]:
    """The OID and the value of a structure that is an OID followed by a value in an explicit tag."""
    kind, tagged, *_ = ber.fields(encoded)
    return dotted(kind), ber.body(tagged)


def _string(encoded: bytes) -> bytes:
    """The bytes of a string, which BER may cut into pieces."""
    reader = ber.Reader(encoded)
    return b"".join(reader.octets(reader.root))

"""A key in a file: PEM, DER or PKCS#12. The home keeps a copy as PEM, under the passphrase that it came with."""

from pathlib import Path

from gateway.errors import Refusal
from gateway.home import Home
from gateway.pki.places.base import GivenKey, KeyPlace, Offer
from gateway.store.files import read_small, write_atomically
from signing.keys.identity import Identity, key_as_pem, load_identity
from signing.keys.pkcs12 import is_pkcs12, read_pkcs12
from signing.pki.certificates import Certificate


class FilePlace(KeyPlace):
    name = "file"
    scheme = ""
    secret_setting = "passphrase"

    @classmethod
    def take(cls, offer: Offer) -> GivenKey:
        data = read_small(Path(offer.address))
        bundled, data = read_pkcs12(data, offer.secret) if is_pkcs12(data) else ([], data)
        certificate = bundled[0] if bundled and not offer.certificate else offer.required_certificate()
        return GivenKey(load_identity(certificate, data, offer.secret), key_as_pem(data), bundled=bundled)

    def keep(self, given: GivenKey) -> None:
        assert given.pem
        write_atomically(key_path(self.home, self.certificate), [given.pem])

    def open(self, secret: bytes | None) -> Identity:
        if not (path := key_path(self.home, self.certificate)).exists():
            raise Refusal("no_signing_key.file_missing", holder=self.certificate.name)
        return load_identity(self.certificate, read_small(path), secret)


def key_path(home: Home, certificate: Certificate) -> Path:
    return home.keys_folder / f"{certificate.fingerprint}.pem"

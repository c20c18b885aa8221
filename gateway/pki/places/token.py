"""A key on a PKCS#11 token."""

import fcntl
import os
from pathlib import Path

from gateway.errors import Refusal
from gateway.pki.places.base import GivenKey, KeyPlace, Offer
from signing.errors import SigningError
from signing.keys.identity import Identity
from signing.keys.tokens import SCHEME, load_token_identity


class TokenPlace(KeyPlace):
    name = "token"
    scheme = SCHEME
    secret_setting = "pin"

    @classmethod
    def take(cls, offer: Offer) -> GivenKey:
        identity = load_token_identity(offer.required_certificate(), offer.address, offer.secret)
        return GivenKey(identity, address=offer.address)

    def keep(self, given: GivenKey) -> None:
        self._refusal_file.unlink(missing_ok=True)

    def open(self, secret: bytes | None) -> Identity:
        """A few wrong PINs lock a token. So once a PIN is refused, no process tries until the key is loaded again."""
        with self._refusal_file.open("a+") as record:
            fcntl.flock(record, fcntl.LOCK_EX)
            try:
                if not os.fstat(record.fileno()).st_size:
                    return load_token_identity(self.certificate, self.address, secret)
            except SigningError as error:
                if error.code != "wrong_pin":
                    raise
                record.write(error.message)
        raise Refusal("wrong_pin.remembered")

    @classmethod
    def details(cls, address: str) -> dict[str, str]:
        return {"token": address}

    @property
    def _refusal_file(self) -> Path:
        return self.home.keys_folder / f"{self.certificate.fingerprint}.pin-refused"

"""What every place of a private key provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from signing.cms import envelopes
from signing.keys.identity import Identity
from signing.pki.certificates import Certificate


@dataclass(frozen=True)
class Offer:
    """A key as a person names it."""

    address: str  # a path, or text that starts with the scheme of a place
    certificate: Certificate | None = None
    secret: bytes | None = None
    home: Home | None = None  # None for a command that runs with no home

    def required_certificate(self) -> Certificate:
        if self.certificate is None:
            raise Refusal("bad_certificate.not_given")
        return self.certificate


@dataclass(frozen=True)
class GivenKey:
    """An offered key that was opened and found to belong to its certificate."""

    identity: Identity
    pem: bytes | None = None  # the key itself, still under its passphrase, if the home is to keep it
    address: str | None = None  # where it stays otherwise
    bundled: Sequence[Certificate] = ()  # other certificates that came with it
    warnings: Sequence[Sentence] = ()


class KeyPlace(ABC):
    """Where one key of a home is kept. Making one opens nothing and needs no secret."""

    name: ClassVar[str]  # as `edo key list` shows it
    scheme: ClassVar[str]  # how its addresses start
    secret_setting: ClassVar[str | None] = None  # the setting under [keys] that unlocks it
    signs_xml: ClassVar[bool] = True  # XMLDSig needs a key that signs a bare digest

    def __init__(self, home: Home, certificate: Certificate, address: str) -> None:
        self.home = home
        self.certificate = certificate
        self.address = address

    @classmethod
    @abstractmethod
    def take(cls, offer: Offer) -> GivenKey:
        """Open a key for the first time, and prove that it is the certificate's. Changes nothing."""

    @abstractmethod
    def open(self, secret: bytes | None) -> Identity:
        """Open the key again. Raises `passphrase_required` if it needs a secret and has none."""

    def keep(self, given: GivenKey) -> None:  # noqa: B027
        """Prepare the home's folder so that `open` works. Called each time the key is loaded."""

    def encryptor(self) -> envelopes.Encryptor:
        """What encrypts the documents that this key signs."""
        return envelopes.encrypt

    def examine(self) -> Iterator[Sentence]:
        """For `edo doctor`, after a trial signature: yield warnings, and raise if something does not work."""
        yield from ()

    @classmethod
    def details(cls, address: str) -> dict[str, str]:
        """The keys that this place adds to the JSON of `edo key list`."""
        return {}

"""A key behind an outside command, which a section [signers.NAME] of the settings describes."""

from collections.abc import Iterator
from functools import cached_property
from urllib.parse import quote

from gateway.errors import Refusal
from gateway.home import Home
from gateway.messages import Sentence
from gateway.pki.places.base import GivenKey, KeyPlace, Offer
from signing.cms import cades, envelopes
from signing.cms.enveloped_data import EnvelopedData
from signing.cms.signed_data import SignedData
from signing.errors import SigningError
from signing.keys.identity import TRIAL_CONTENT, Identity
from signing.keys.outside import slots, words
from signing.keys.outside.identity import OutsideIdentity
from signing.keys.outside.tool import Tool
from signing.keys.terms import may_sign_at

FOLDER = "signers"


class CommandPlace(KeyPlace):
    name = "signer"
    scheme = "signer:"
    signs_xml = False

    @classmethod
    def take(cls, offer: Offer) -> GivenKey:
        if offer.home is None:
            raise Refusal("signer_unavailable.no_home")
        place = cls(offer.home, offer.required_certificate(), offer.address)
        return GivenKey(place.open(None), address=offer.address, warnings=list(place._prove()))

    def open(self, secret: bytes | None) -> Identity:
        return self._identity

    def encryptor(self) -> envelopes.Encryptor:
        return self._identity.encrypt if self._identity.tool.can("encrypt") else envelopes.encrypt

    def examine(self) -> Iterator[Sentence]:
        identity, now, signer = self._identity, self.home.clock.now(), self._signer
        if self._may_sign_now():
            (trial,) = SignedData(cades.sign([TRIAL_CONTENT], identity, now)).signers
            if not trial.names_its_certificate:
                yield Sentence("warning.signer_not_cades", signer=signer)
        if self.certificate.may_encrypt:
            envelope = b"".join(self.encryptor()([TRIAL_CONTENT], len(TRIAL_CONTENT), self.certificate, now, None))
            if EnvelopedData(envelope).cipher == "3DES":
                yield Sentence("warning.signer_weak_cipher", signer=signer)
            if identity.tool.can("decrypt"):
                self._try_decrypting(envelope)
            else:
                yield Sentence("warning.signer_cannot_decrypt", signer=signer)
        settings = self.home.settings.signers[signer]
        if any(words.without_secrets(each) != each for each in (settings.sign, settings.decrypt or [])):
            yield Sentence("warning.signer_pin_in_command", signer=signer)

    @classmethod
    def details(cls, address: str) -> dict[str, str]:
        return {"signer": address.removeprefix(cls.scheme)}

    @property
    def _signer(self) -> str:
        return self.address.removeprefix(self.scheme)

    @cached_property
    def _identity(self) -> OutsideIdentity:
        if (settings := self.home.settings.signers.get(self._signer)) is None:
            raise Refusal("signer_unavailable.not_set_up", signer=self._signer)
        tool = Tool(
            self._signer,
            {"sign": settings.sign, "decrypt": settings.decrypt, "encrypt": settings.encrypt},
            self.home.path / FOLDER / quote(self._signer, safe="").replace(".", "%2E"),
            settings.timeout_seconds,
            settings.concurrency,
        )
        return OutsideIdentity(self.certificate, tool=tool)

    def _may_sign_now(self) -> bool:
        return self.certificate.may_sign and may_sign_at(self.certificate, self.home.clock.now())

    def _prove(self) -> Iterator[Sentence]:
        """By a trial signature. A key that may not sign now is proved by decrypting, if the tool can do that."""
        if self._may_sign_now():
            try:
                self._identity.sign([TRIAL_CONTENT], self.home.clock.now())
            except SigningError as error:
                if getattr(error.__cause__, "code", None) == "key_mismatch":
                    raise Refusal.because("key_mismatch", Sentence.of(error)) from None
                raise
        elif self._identity.tool.can("decrypt") and self.certificate.valid_at(self.home.clock.now()):
            self._try_decrypting(self._identity.trial_envelope())
        else:
            yield Sentence("warning.signer_not_tried", signer=self._signer)

    def _try_decrypting(self, envelope: bytes) -> None:
        if envelopes.decrypt(envelope, self._identity) != TRIAL_CONTENT:
            raise Refusal("signer_bad_output.trial_envelope", signer=self._signer)


def remove_leftovers(home: Home) -> None:
    """Remove the temporary files of calls that a power cut interrupted."""
    for folder in (home.path / FOLDER).glob("*/"):
        slots.remove_leftovers(folder)

"""An identity whose CMS work is done by an outside tool. Nothing that the tool returns is used unchecked."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime

from signing.buffers import chunks
from signing.cms import cades, envelopes
from signing.cms.enveloped_data import EnvelopedData
from signing.errors import SigningError
from signing.keys.identity import TRIAL_CONTENT, Identity
from signing.keys.outside import checks
from signing.keys.outside.process import Request
from signing.keys.outside.tool import InputRefused, Tool
from signing.keys.terms import require_may_sign, require_valid
from signing.pki.certificates import Certificate
from signing.spool import Spool

_REMEMBERED_ENVELOPES = 1024


class _KeyOutOfReach:
    """A tool takes whole files, so it cannot sign a bare digest or unwrap a content key."""

    def sign_digest(self, digest: bytes) -> bytes:
        raise SigningError("signer_cannot_serve", "An outside signer makes only CMS signatures.")

    def unwrap(self, encrypted_key: bytes, algorithm: bytes) -> bytes:
        raise SigningError("signer_cannot_serve", "An outside signer opens only whole envelopes.")


@dataclass(frozen=True, kw_only=True)
class OutsideIdentity(Identity):
    tool: Tool
    key: _KeyOutOfReach = field(default_factory=_KeyOutOfReach)
    _wrapped_keys: deque[bytes] = field(default_factory=lambda: deque(maxlen=_REMEMBERED_ENVELOPES))

    def sign(self, content: Iterable[bytes], at: datetime) -> cades.Detached:
        require_may_sign(self.certificate, at)
        self.suite.require()
        # The signature is held against our own copy, because the tool could alter the file that it is given.
        with Spool(content) as copy:
            asked_at, is_trial = datetime.now(UTC), copy.start(checks.SAMPLE) == TRIAL_CONTENT
            reply = self.tool.call("sign", Request(copy), None if is_trial else lambda: Request([TRIAL_CONTENT]))
            with self.tool.checking(reply):
                return checks.checked_signature(reply.output, copy, self.certificate, self.chain, asked_at)

    def decrypt(self, envelope: EnvelopedData) -> Iterator[bytes]:
        request = Request(envelope.encoded())
        try:
            reply = self.tool.call("decrypt", request, lambda: Request([self.trial_envelope()]))
        except InputRefused as refusal:
            raise SigningError("cannot_decrypt", "This envelope does not open. {cause}", cause=refusal) from None
        with self.tool.checking(reply):
            checks.check_content(envelope, reply.output[: checks.SAMPLE], len(reply.output))
        return chunks(reply.output)

    def encrypt(
        self, content: Iterable[bytes], length: int, recipient: Certificate, at: datetime, cipher: str | None = None
    ) -> Iterator[bytes]:
        """As `envelopes.encrypt`. The tool chooses the cipher, so `cipher` can only be checked afterwards."""
        require_valid(recipient, at)
        with Spool(content) as copy:
            start = copy.start(checks.SAMPLE)
            reply = self.tool.call(
                "encrypt", Request(copy, recipient), lambda: Request([TRIAL_CONTENT], self.certificate)
            )
        with self.tool.checking(reply):
            envelope = EnvelopedData(reply.output)
            checks.check_envelope(envelope, start, length, recipient, self.certificate, cipher)
            self._require_fresh(envelope)
        return envelope.encoded()

    def trial_envelope(self) -> bytes:
        """TRIAL_CONTENT, encrypted here to the key's own certificate, even if that has expired."""
        own = self.certificate
        return b"".join(envelopes.encrypt([TRIAL_CONTENT], len(TRIAL_CONTENT), own, own.not_before))

    def _require_fresh(self, envelope: EnvelopedData) -> None:
        """Every envelope has a new content key, so one that repeats holds an earlier document."""
        if (wrapped := envelope.addressees[0].wrapped_key) in self._wrapped_keys:
            raise SigningError("signer_bad_output", "It returned this same envelope before.")
        self._wrapped_keys.append(wrapped)

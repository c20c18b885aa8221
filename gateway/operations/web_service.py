"""What the web service does with a message. The caller is known only by its signature."""

from gateway.errors import REFUSALS, Refusal
from gateway.home import Home
from gateway.inbound.findings import SOAP
from gateway.inbound.receiver import Receiver
from gateway.inbound.steps import TRY_LATER
from gateway.operations.receiving import receipts_for
from gateway.pki.keyring import PrivateKeys
from gateway.settings import MIB
from signing.mail import mime

# The caller should try again after one of these, and is not told more.
OURS_TO_MEND = (
    *TRY_LATER,
    "internal_error",
    "no_signing_key",
    "passphrase_required",
    "token_unavailable",
    "signer_cannot_serve",
    "gost_unavailable",
    "wrong_pin",
    "bad_schema",
    "crl_missing",
    "crl_stale",
)
_ABOUT_THE_SIGNER = ("unknown_signer", "unknown_issuer", "expired", "revoked")


def submit(home: Home, message: bytes, private_keys: PrivateKeys | None = None) -> bytes:
    """Returns our signed receipt. For several documents it returns one message with their receipts attached."""
    limit = min(home.settings.soap.max_message_mib, home.settings.inbound.max_message_mib)
    if len(message) > limit * MIB:
        raise Refusal("too_large.soap", limit=limit)
    receiver = Receiver(home, private_keys)
    _require_a_party(receiver, message)
    handled = receiver.take([message], SOAP)
    receipts, faults = list(receipts_for(home, handled).values()), [each.fault for each in handled.items if each.fault]
    if ours := [each for each in faults if each.code in OURS_TO_MEND]:
        raise ours[0]
    if not receipts:
        raise next(iter(faults), Refusal("not_a_document.soap"))
    if len(handled.items) == 1:
        return receipts[0]
    lines = [f"{each.filename}: {each.code or each.rejection or 'принят'}" for each in handled.items]
    attached = (mime.attachment(f"receipt-{n}.eml", "application/octet-stream", [r]) for n, r in enumerate(receipts, 1))
    return b"".join(mime.multipart("multipart/mixed", [mime.text_part("\n".join(lines)), *attached]))


def _require_a_party(receiver: Receiver, message: bytes) -> None:
    """Nothing of a stranger's is stored."""
    try:
        selection = receiver.select(message)
        if not selection.vouched:
            raise next(filter(None, (each.fault for each in selection.unvouched)), Refusal("not_a_document.soap"))
    except REFUSALS as refusal:
        if refusal.code in (*OURS_TO_MEND, *_ABOUT_THE_SIGNER):
            raise
        # All the rest get one answer. Different answers would let a stranger probe what we decrypt.
        raise Refusal("unauthenticated.soap") from None

"""Signing the gateway's own statements: acts, checkpoints and evidence packs."""

from collections.abc import Iterable

from gateway.home import Home
from gateway.pki.keyring import Keyring, PrivateKeys
from gateway.pki.stamper import Stamper
from signing.cms import cades
from signing.keys.identity import TRIAL_CONTENT


class StatementSigner:
    def __init__(self, home: Home, private_keys: PrivateKeys | None = None) -> None:
        """Raises if no key can sign now."""
        self._home = home
        with home.reading() as session:
            self.signer = (private_keys or PrivateKeys(home)).signer(
                Keyring(session, home.settings), None, home.clock.now()
            )

    def prove(self) -> None:
        """Make a trial signature. For work that cannot be undone if the real one fails, such as a purge."""
        cades.sign([TRIAL_CONTENT], self.signer, self._home.clock.now())

    def sign(self, content: Iterable[bytes]) -> bytes:
        """A detached signature, time-stamped if a service answers. It may be slow, so hold no transaction open."""
        signature = cades.sign(content, self.signer, self._home.clock.now())
        return Stamper(self._home.settings).stamp_if_quick(signature)[0]

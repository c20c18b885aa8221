"""Signing the gateway's own statements: acts, checkpoints and evidence packs."""

from collections.abc import Iterable

from gateway.home import Home
from gateway.pki.keyring import Keyring, Vault
from gateway.pki.stamper import Stamper
from signing.cms import cades


class Notary:
    def __init__(self, home: Home, vault: Vault | None = None) -> None:
        """Raises if no key can sign now."""
        self._home = home
        with home.reading() as session:
            self.signer = (vault or Vault(home)).signer(Keyring(session, home.settings), None, home.clock.now())

    def sign(self, content: Iterable[bytes]) -> bytes:
        """Time-stamped if a service answers."""
        signature = cades.sign(content, self.signer, self._home.clock.now())
        return Stamper(self._home.settings).stamp_if_quick(signature)[0]

"""Checks our own keys."""

from collections.abc import Iterator

from gateway.home import Home
from gateway.operations.checks.finding import OK, WARNING, Finding
from gateway.pki import certificates
from gateway.pki.keyring import Keyring, PrivateKeys
from gateway.registry.expiry import WARNING_DAYS, expiries


def check_keys(home: Home) -> Iterator[Finding]:
    now = home.clock.now()
    with home.reading() as session:
        keyring = Keyring(session, home.settings)
    for certificate in (each for each, row in keyring.keys.items() if not row.retired_at and each.valid_at(now)):
        PrivateKeys(home).identity(keyring, certificate)
        cautions = certificates.cautions(certificate, keyring.trust, now)
        yield (
            Finding(WARNING, cautions[0], "See `edo key list`.")
            if cautions
            else Finding(OK, f"The key of «{certificate.name}» opens.")
        )
    for each in expiries(home):
        if each.days_left <= WARNING_DAYS[-1]:
            when = "has expired" if each.days_left < 0 else f"expires in {each.days_left} days"
            yield Finding(WARNING, f"The certificate of {each.owner} {when}.", "Load its successor.")

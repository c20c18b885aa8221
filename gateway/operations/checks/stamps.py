"""Checks the time-stamp service."""

from collections.abc import Iterator

from gateway.home import Home
from gateway.operations.checks.finding import OK, WARNING, Finding
from gateway.pki.stamper import Stamper
from gateway.pki.statements import StatementSigner
from gateway.pki.trust import load_trust
from signing.cms import cades
from signing.cms.verification import verify
from signing.pki.verdicts import Policy


def check_stamps(home: Home) -> Iterator[Finding]:
    if home.settings.timestamp.url:
        stamped, _ = Stamper(home.settings).stamp(
            cades.sign([b"probe"], StatementSigner(home).signer, home.clock.now())
        )
        with home.reading() as session:
            policy = Policy(load_trust(session, home.settings), home.clock.now())
        (signer,) = verify(stamped, [b"probe"], policy).signers
        if signer.stamped_at:
            yield Finding(OK, "The service stamps.")
        else:
            yield Finding(WARNING, signer.warnings[0], "Load the service's CA with `edo trust add`.")

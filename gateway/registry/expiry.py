"""Telling the duty operator of certificates that will soon expire with nothing to take their place."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gateway.alerts.raising import Notice, raise_new
from gateway.clock import moscow_date
from gateway.home import Home
from gateway.pki.keyring import Keyring
from gateway.registry.parties import Parties
from signing.pki.certificates import Certificate

WARNING_DAYS = (7, 30, 60)


@dataclass(frozen=True)
class Expiry:
    kind: str  # key, party or authority
    owner: str
    certificate: Certificate
    days_left: int


def expiries(home: Home) -> list[Expiry]:
    """Of every certificate in use that has no successor, soonest first."""
    with home.reading() as session:
        keyring, parties = Keyring(session, home.settings), Parties(session)
    holdings = [
        ("key", "", [each for each, row in keyring.keys.items() if not row.retired_at]),
        *(("party", each.code, parties.certificates_of(each)) for each in parties.by_code.values() if each.active),
        *(("authority", "", [each]) for each in keyring.trust.authorities),
    ]
    today = home.clock.today()
    found = [
        Expiry(kind, owner or each.name, each, (moscow_date(each.not_after) - today).days)
        for kind, owner, held in holdings
        for each in _without_successor([one for one in held if not keyring.trust.is_revoked(one, home.clock.now())])
    ]
    return sorted(found, key=lambda each: each.days_left)


def watch_expiry(home: Home) -> None:
    raise_new(home, [_notice(each) for each in expiries(home) if 0 <= each.days_left <= WARNING_DAYS[-1]])


def _without_successor(held: Sequence[Certificate]) -> Iterator[Certificate]:
    for old in held:
        successors = [new for new in held if new.not_before <= old.not_after < new.not_after]
        scopes = {scope for new in successors for scope in new.scopes}
        if not (successors and {each for each in old.scopes if _is_market_scope(each)} <= scopes):
            yield old


def _is_market_scope(oid: str) -> bool:
    """Not one of the general-purpose or CA-specific OIDs, which change from one issue to the next."""
    return not oid.startswith(("1.3.6.1.5.5.7.", "1.2.643."))


def _notice(expiry: Expiry) -> Notice:
    certificate = expiry.certificate
    threshold = next(days for days in WARNING_DAYS if expiry.days_left <= days)
    whose = {"key": "ключа оператора", "party": f"участника {expiry.owner}", "authority": "УЦ"}[expiry.kind]
    return Notice(
        f"certificate_expiring:{expiry.owner}:{certificate.fingerprint}:{threshold}",
        f"Истекает сертификат {whose}: {moscow_date(certificate.not_after):%d.%m.%Y}",
        f"Владелец: {certificate.name}\nОсталось дней: {expiry.days_left}\nОтпечаток: {certificate.fingerprint}",
    )

"""Telling the duty operator of certificates and keys that will soon end with nothing to take their place."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from gateway.alerts.raising import Notice, raise_new
from gateway.clock import moscow_date
from gateway.home import Home
from gateway.pki.keyring import Keyring
from gateway.registry.parties import Parties
from signing.keys.terms import signs_from, signs_until
from signing.pki.certificates import Certificate

WARNING_DAYS = (7, 30, 60)
_Term = Callable[[Certificate], tuple[datetime, datetime]]


@dataclass(frozen=True)
class Expiry:
    kind: str  # key, party or authority
    owner: str
    certificate: Certificate
    ends_at: datetime
    days_left: int

    @property
    def is_key_term(self) -> bool:
        """Whether it is the key's own term that ends, while the certificate stays valid."""
        return self.ends_at < self.certificate.not_after


def expiries(home: Home) -> list[Expiry]:
    """Of every certificate in use that has no successor, soonest first."""
    now, today = home.clock.now(), home.clock.today()
    with home.reading() as session:
        keyring, parties = Keyring(session, home.settings), Parties(session)
    trust = keyring.trust
    holdings = [
        ("key", "", [each for each, row in keyring.keys.items() if not row.retired_at]),
        *(("party", each.code, parties.certificates_of(each)) for each in parties.by_code.values() if each.active),
    ]
    # Only the CAs above these certificates: a home may trust over a thousand others.
    in_use = (each for _, _, held in holdings for each in held if each.not_after >= now)
    authorities = {issuer for each in in_use for issuer in trust.known_path(each) if issuer != each}
    holdings += [("authority", "", [each]) for each in authorities]
    found = [
        Expiry(kind, owner or each.name, each, end, (moscow_date(end) - today).days)
        for kind, owner, held in holdings
        for each, end in _ends([one for one in held if not trust.is_revoked(one, now)])
        if kind != "authority" or end == each.not_after  # a CA's certificates outlive its key's term
    ]
    return sorted(found, key=lambda each: (each.days_left, each.owner))


def watch_expiry(home: Home) -> None:
    raise_new(home, [_notice(each) for each in expiries(home) if 0 <= each.days_left <= WARNING_DAYS[-1]])


def _ends(held: Sequence[Certificate]) -> dict[tuple[Certificate, datetime], None]:
    """The moments at which the holder is left unable to sign, or with no valid certificate. Each stands once."""
    signing = _without_successor(held, lambda each: (signs_from(each), signs_until(each)))
    return dict.fromkeys([*signing, *_without_successor(held, lambda each: (each.not_before, each.not_after))])


def _without_successor(held: Sequence[Certificate], term: _Term) -> Iterator[tuple[Certificate, datetime]]:
    """A successor covers the end of the term, and carries the same market OIDs."""
    for old in held:
        _, end = term(old)
        successors = [new for new in held if term(new)[0] <= end < term(new)[1]]
        scopes = {scope for new in successors for scope in new.scopes}
        if not (successors and {each for each in old.scopes if _is_market_scope(each)} <= scopes):
            yield old, end


def _is_market_scope(oid: str) -> bool:
    """Not one of the general-purpose or CA-specific OIDs, which change from one issue to the next."""
    return not oid.startswith(("1.3.6.1.5.5.7.", "1.2.643."))


def _notice(expiry: Expiry) -> Notice:
    certificate, day = expiry.certificate, f"{moscow_date(expiry.ends_at):%d.%m.%Y}"
    threshold = next(days for days in WARNING_DAYS if expiry.days_left <= days)
    key = f"certificate_expiring:{expiry.owner}:{certificate.fingerprint}:{threshold}"
    text = f"Владелец: {certificate.name}\nОсталось дней: {expiry.days_left}\nОтпечаток: {certificate.fingerprint}"
    if expiry.is_key_term:
        whose = {"key": "оператора", "party": f"участника {expiry.owner}"}[expiry.kind]
        return Notice(
            f"{key}:key_term",
            f"Истекает срок действия закрытого ключа {whose}: {day}",
            f"{text}\nПосле этой даты ключом нельзя подписывать, хотя сертификат еще действует.",
        )
    whose = {"key": "ключа оператора", "party": f"участника {expiry.owner}", "authority": "УЦ"}[expiry.kind]
    return Notice(key, f"Истекает сертификат {whose}: {day}", text)

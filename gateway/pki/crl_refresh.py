"""Refreshing revocation data, only from the addresses in the settings: never from one that a certificate names."""

from sqlmodel import col, select

from gateway.alerts.raising import Notice, raise_new
from gateway.errors import REFUSALS, AnyRefusal, Refusal
from gateway.fetch import fetch
from gateway.home import Home
from gateway.pki.responders import Responders
from gateway.pki.trust import MAX_CRL_MIB, home_trust, index_old_rows, keep_answer, keep_crl, signer_of
from gateway.store.tables.keys import OwnKey
from gateway.store.tables.registry import PartyCertificate
from signing.pki.certificates import Certificate, parse_certificate
from signing.pki.faults import or_else
from signing.pki.paths import links
from signing.pki.trust import read_trust_file

_SECONDS = 120


def refresh_crls(home: Home) -> None:
    """The daemon's round: fetches the CRLs, then asks the OCSP responders about the certificates in use."""
    index_old_rows(home)
    for url in home.settings.trust.crl_urls:
        try:
            _refresh_crl(home, url)
        except REFUSALS as refusal:
            _alert(home, "crl_not_refreshed", "Не обновлен список отзыва сертификатов", url, refusal)
    if home.settings.trust.ocsp_urls:
        responders = Responders(home.settings)
        _ask_about_those_in_use(home, responders)
        for url, cause in responders.down.items():
            _alert(home, "ocsp_not_answering", "Не отвечает служба OCSP", url, cause)


def _refresh_crl(home: Home, url: str) -> None:
    authorities, crls = read_trust_file(fetch(home.settings, url, seconds=_SECONDS, most_bytes=MAX_CRL_MIB << 20))
    if authorities:
        raise Refusal("bad_crl.certificate")
    trust = home_trust(home)
    signed = [(each, signer_of(each, trust)) for each in crls]
    with home.change(slow=True) as change:
        for crl, issuer in signed:
            keep_crl(change, crl, issuer)


def _ask_about_those_in_use(home: Home, responders: Responders) -> None:
    """An answer is kept only if it revokes a certificate or lifts a hold, so that the journal does not fill up."""
    trust = home_trust(home)
    for link in dict.fromkeys(link for each in _in_use(home) for link in links(trust.known_path(each))):
        answer = or_else(None, responders.ask, *link)
        if answer and set(trust.extended([], [], [answer]).revocations(link)) != set(trust.revocations(link)):
            with home.change() as change:
                keep_answer(change, answer, link[1])


def _in_use(home: Home) -> list[Certificate]:
    own = select(OwnKey.certificate).where(col(OwnKey.retired_at).is_(None))
    of_parties = select(PartyCertificate.der).where(col(PartyCertificate.retired_at).is_(None))
    with home.reading() as session:
        held = [parse_certificate(each) for query in (own, of_parties) for each in session.exec(query)]
    return [each for each in held if home.clock.now() <= each.not_after]


def _alert(home: Home, kind: str, subject: str, url: str, cause: AnyRefusal) -> None:
    text = f"{url}\n{Refusal.of(cause).sentence.in_russian()}"
    raise_new(home, [Notice(f"{kind}:{home.clock.today()}:{url}", subject, text)])

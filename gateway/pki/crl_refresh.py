"""Refreshing CRLs, only from the addresses in the settings: never from one that a certificate or message names."""

from gateway.alerts.raising import Notice, raise_new
from gateway.errors import REFUSALS
from gateway.fetch import fetch
from gateway.home import Home
from gateway.pki.trust import MAX_CRL_MIB, add_trust

_SECONDS = 120


def refresh_crls(home: Home) -> None:
    for url in home.settings.trust.crl_urls:
        try:
            add_trust(home, fetch(home.settings, url, seconds=_SECONDS, most_bytes=MAX_CRL_MIB << 20), crls_only=True)
        except REFUSALS as refusal:
            key = f"crl_not_refreshed:{home.clock.today()}:{url}"
            raise_new(home, [Notice(key, "Не обновлен список отзыва сертификатов", f"{url}\n{refusal.message}")])

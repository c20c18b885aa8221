"""`edo demo --serve`: the demo's home, with a few troubles to look at, left running."""

from typing import Any

from formcatalog.dates import Period
from formcatalog.forms import Channel
from gateway.archive.holds import add_hold
from gateway.auth.logins import add_login
from gateway.auth.tokens import Access
from gateway.daemon.serve import serve
from gateway.demo.mailbox import Mailbox
from gateway.demo.market import Market
from gateway.demo.samples import sample
from gateway.inbound.receiver import Receiver
from gateway.outbound.accept import accept
from gateway.outbound.submission import Submission

_PARTY = "SEVERGEN"


def prepare_tour(market: Market, mailbox: Mailbox) -> list[dict[str, Any]]:
    """Unread documents, a bounce, a stray letter and a hold. Returns the logins."""
    home, period = market.home, Period.of(market.home.clock.today()).plus(-1)
    on_site = [form for form in market.forms if form.channel is Channel.SITE_PRIVATE]
    bounced = next(form for form in market.forms if form.channel is Channel.MAIL and form.encrypt)
    for form in (*on_site, bounced):
        name = f"{period.first_day:%Y%m%d}_{_PARTY}_{form.code}.{form.format}"
        accept(home, Submission([sample(form, "Пример для сайта")], name, form.code, _PARTY, period))
    serve(home, until_idle=True)
    last, receiver = mailbox.received[-1], Receiver(home)
    bounce = (
        f"From: mailer-daemon@mx.example\r\nX-Failed-Recipients: {last.addresses[0]}\r\n\r\n552 5.2.2 Mailbox full\r\n"
    )
    stray = "From: someone@elsewhere.example\r\nSubject: Когда будет реестр?\r\n\r\nДобрый день."
    for message in (bounce.encode() + last.content[:2000], stray.encode()):
        receiver.handle(receiver.store([message], "demo"))
    add_hold(home, "party", "VOLGSBYT", "Судебный спор (пример)")
    staff = [add_login(home, None, role, role, None) for role in (Access.OPERATOR, Access.AUDITOR)]
    return [add_login(home, _PARTY, "demo", Access.PARTY, None), *staff]

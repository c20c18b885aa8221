"""`edo demo --serve`: the demo's home is left running, with a few problems for the console to show."""

from collections.abc import Callable

from formcatalog.dates import Period
from formcatalog.forms import Channel
from gateway.auth.tokens import Access
from gateway.daemon.serve import serve
from gateway.demo.market import Market, open_market
from gateway.demo.month import run_month
from gateway.demo.report import SignIn, Tour
from gateway.demo.samples import sample
from gateway.operations.access import NewPassword, add_login
from gateway.operations.holds import add_hold
from gateway.operations.receiving import receive
from gateway.operations.sending import send_document
from gateway.outbound.submission import Submission

_PARTY = "SEVERGEN"


def serve_demo(started: Callable[[Tour], None]) -> None:
    """Runs the demo, and then the daemon until it is stopped. Calls `started` once the site answers."""
    with open_market() as market:
        report = run_month(market)
        _add_problems(market)
        logins = [
            add_login(market.home, _PARTY, "demo", Access.PARTY),
            *(add_login(market.home, None, role, role) for role in (Access.OPERATOR, Access.AUDITOR)),
        ]
        serve(market.home, started=lambda site: started(Tour(report, site, [_sign_in(each, site) for each in logins])))


def _sign_in(login: NewPassword, site: str) -> SignIn:
    return SignIn(login, f"{site}/private/" if login.view.party else f"{site}/console/")


def _add_problems(market: Market) -> None:
    """Unread documents, a bounce, a stray letter and a legal hold."""
    home, period = market.home, Period.of(market.home.clock.today()).plus(-1)
    on_site = [form for form in market.forms if form.channel is Channel.SITE_PRIVATE]
    bounced = next(form for form in market.forms if form.channel is Channel.MAIL and form.encrypt)
    for form in (*on_site, bounced):
        name = f"{period.first_day:%Y%m%d}_{_PARTY}_{form.code}.{form.format}"
        send_document(home, Submission([sample(form, "Пример для сайта")], name, form.code, _PARTY, period))
    serve(home, until_idle=True)
    last = market.mailbox.received[-1]
    bounce = (
        f"From: mailer-daemon@mx.example\r\nX-Failed-Recipients: {last.addresses[0]}\r\n\r\n552 5.2.2 Mailbox full\r\n"
    )
    stray = "From: someone@elsewhere.example\r\nSubject: Когда будет реестр?\r\n\r\nДобрый день."
    for message in (bounce.encode() + last.content[:2000], stray.encode()):
        receive(home, [message])
    add_hold(home, "party", "VOLGSBYT", "Судебный спор (пример)")

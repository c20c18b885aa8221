"""The demo itself: the documents of one small month are sent, and then opened by their recipients."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import timedelta

from formcatalog.dates import Period
from formcatalog.forms import Form
from gateway.auth.tokens import Access
from gateway.channels.table import CHANNELS
from gateway.daemon.http import serving
from gateway.daemon.serve import serve
from gateway.deadlines.obligations import Selection, obligations
from gateway.deadlines.standing import ObligationView
from gateway.demo import recipient
from gateway.demo.market import PARTIES, Market, open_market
from gateway.demo.report import OpenedDocument, Report
from gateway.demo.samples import sample
from gateway.documents import descriptions
from gateway.documents.search import Search
from gateway.errors import Refusal
from gateway.operations.access import add_token
from gateway.operations.sending import send_document
from gateway.outbound.submission import Accepted, Submission
from gateway.web.app import create_app


@dataclass(frozen=True)
class _Sent:
    form: Form
    content: bytes
    answer: Accepted


def run_demo() -> Report:
    with open_market() as market:
        return run_month(market)


def run_month(market: Market) -> Report:
    home, suite = market.home, market.operator.identity.suite
    period = Period.of(home.clock.today()).plus(-1)
    sent = list(_send_month(market, period))
    serve(home, until_idle=True)
    with serving(create_app(home), "127.0.0.1", 0) as site:
        opened = [_open(market, each, site) for each in sent]
    return Report(
        home=home.path,
        folder=market.folder,
        suite=suite.name,
        algorithms=suite.title,
        library=market.library,
        notes=market.notes,
        period=period,
        opened=opened,
        deadline=_shifted_deadline(market),
        receipts=list(descriptions.receipts(home, Search())),
    )


def _send_month(market: Market, period: Period) -> Iterator[_Sent]:
    """One form of each kind that the catalog has, to each party that such a form goes to."""
    kinds: dict[tuple[object, ...], Form] = {}
    for form in market.forms:
        kinds.setdefault((form.channel, form.recipient, form.format), form)
    for number, form in enumerate(sorted(kinds.values(), key=lambda each: (not each.encrypt, each.channel))):
        codes = [code for code, (role, _) in PARTIES.items() if role is form.recipient]
        code = None if form.is_public else codes[number % len(codes)]
        content = sample(form, f"Пример за {period} для {code or 'всех участников'}")
        name = f"{period.first_day:%Y%m%d}_{code or 'ATS'}_{form.code}.{form.format}"
        yield _Sent(form, content, send_document(market.home, Submission([content], name, form.code, code, period)))


def _open(market: Market, sent: _Sent, site: str) -> OpenedDocument:
    """Opens the document as its recipient, and raises unless it came as its form demands."""
    form, answer = sent.form, sent.answer
    if not CHANNELS[form.channel].publishes and answer.party:
        message = next((each.content for each in market.mailbox.received if answer.id.encode() in each.content), None)
        if message is None:
            raise Refusal("demo_failed.not_arrived", document=answer.id, home=market.home.path)
        (market.folder / f"{answer.id}.eml").write_bytes(message)
        opened = recipient.open_mail(message, market.holders[answer.party].identity)
    else:
        token = add_token(market.home, Access.PARTY, answer.party).token if answer.party else None
        opened = recipient.download(site, answer.id, token, signed=bool(form.signature_oid))
    signer = market.operator.certificate if form.signature_oid else None
    if opened != recipient.Opened(sent.content, form.encrypt, signer):
        raise Refusal("demo_failed.not_as_demanded", document=answer.id, form=form.code)
    return OpenedDocument(
        answer.id,
        form.code,
        answer.filename,
        answer.party,
        form.channel,
        opened.decrypted,
        signer.name if signer else None,
    )


def _shifted_deadline(market: Market) -> ObligationView:
    """The next deadline that a day off has moved."""
    today = market.home.clock.today()
    coming = obligations(market.home, Selection(since=today, until=today + timedelta(days=366)))
    return next(each for each in coming if each.date.day != each.date.nominal).view()

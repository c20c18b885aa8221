"""The demo's story: one small month, sent and then opened."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

from formcatalog.dates import Period
from formcatalog.forms import Form
from gateway.auth.tokens import Access, add_token
from gateway.channels.table import CHANNELS
from gateway.daemon.http import serving
from gateway.daemon.serve import serve
from gateway.deadlines.obligations import Selection, obligations
from gateway.demo import recipient
from gateway.demo.mailbox import Mailbox
from gateway.demo.market import PARTIES, Market
from gateway.demo.samples import sample
from gateway.documents import descriptions
from gateway.documents.search import Search
from gateway.errors import Refusal
from gateway.outbound.accept import accept
from gateway.outbound.submission import Accepted, Submission
from gateway.web.app import create_app
from signing.suites import GOST_256, RSA

_NO_ENGINE = "The gost engine is not installed, so RSA stands in. For GOST: apt install libengine-gost-openssl."


@dataclass(frozen=True)
class _Sent:
    form: Form
    content: bytes
    answer: Accepted


@contextmanager
def demo_market() -> Iterator[tuple[Market, Mailbox]]:
    with (mailbox := Mailbox()).listening():
        suite = GOST_256 if GOST_256.available else RSA
        yield Market(Path(tempfile.mkdtemp(prefix="edo-demo-")), suite, mailbox.port), mailbox


def run_demo(market: Market, mailbox: Mailbox) -> dict[str, Any]:
    home, folder, suite = market.home, market.folder, market.operator.identity.suite
    period = Period.of(home.clock.today()).plus(-1)
    sent = list(_send_month(market, period))
    serve(home, until_idle=True)
    with serving(create_app(home), "127.0.0.1", 0) as site:
        opened = [_open(market, each, mailbox, site) for each in sent]
    return {
        "home": str(home.path),
        "folder": str(folder),
        "suite": suite.name,
        "algorithms": suite.title,
        "notes": [_NO_ENGINE] if suite is RSA else [],
        "period": str(period),
        "opened": opened,
        "deadline": _shifted_deadline(market),
        "receipts": list(descriptions.receipts(home, Search())),
    }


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
        yield _Sent(form, content, accept(market.home, Submission([content], name, form.code, code, period)))


def _open(market: Market, sent: _Sent, mailbox: Mailbox, site: str) -> dict[str, Any]:
    form, answer = sent.form, sent.answer
    if not CHANNELS[form.channel].publishes and answer.party:
        message = next((each.content for each in mailbox.received if answer.id.encode() in each.content), None)
        if message is None:
            raise Refusal("demo_failed", f"{answer.id} did not arrive. `edo show` in {market.home.path} says why.")
        (market.folder / f"{answer.id}.eml").write_bytes(message)
        opened = recipient.open_mail(message, market.holders[answer.party].identity)
    else:
        token = add_token(market.home, Access.PARTY, answer.party)["token"] if answer.party else None
        opened = recipient.download(site, answer.id, token, signed=bool(form.signature_oid))
    signer = market.operator.certificate if form.signature_oid else None
    if opened != recipient.Opened(sent.content, form.encrypt, signer):
        raise Refusal("demo_failed", f"{answer.id} did not arrive as its form {form.code} demands.")
    return {
        "id": answer.id,
        "form": form.code,
        "file": answer.filename,
        "party": answer.party,
        "channel": form.channel,
        "decrypted": opened.decrypted,
        "signed_by": signer and signer.name,
    }


def _shifted_deadline(market: Market) -> dict[str, Any]:
    """The next deadline that a day off has moved."""
    today = market.home.clock.today()
    coming = obligations(market.home, Selection(since=today, until=today + timedelta(days=366)))
    return next(each for each in coming if each.date.day != each.date.nominal).as_dict()

"""The daemon's care of proofs: a stamp each day, a renewal in good time, and an alert if a proof may lapse."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

from sqlmodel import Session, col, select

from gateway.alerts.raising import Notice, raise_new
from gateway.archive.late_stamps import stamp_backlog
from gateway.archive.proofs.chains import Chains
from gateway.archive.proofs.lapses import Lapses
from gateway.archive.proofs.renewal import renew
from gateway.archive.proofs.stamping import cover
from gateway.clock import moscow_date
from gateway.errors import REFUSALS, Refusal
from gateway.home import Home
from gateway.store.tables.documents import Document, Signature

RENEW_AHEAD = timedelta(days=180)
_ALERT_DAYS = (0, 7, 30, 60, 120)  # before a lapse; there is one alert for each
_PATIENCE = timedelta(days=3)  # with a service that does not answer


class ProofKeeper:
    """Called every hour. It works once a day, and tries again at each call until that has succeeded."""

    def __init__(self, home: Home) -> None:
        self._home = home
        self._done_on: date | None = None

    def __call__(self) -> None:
        home, today = self._home, self._home.clock.today()
        if self._done_on == today:
            return
        try:
            if home.settings.timestamp.url:
                self._stamp(today)
            self._done_on = today
        finally:
            with home.reading() as session:
                notices = list(_lapse_notices(session, home.clock.now()))
            raise_new(home, notices)

    def _stamp(self, today: date) -> None:
        home = self._home
        with home.reading() as session:
            chains = Chains(session)
        last = chains.open[-1].made_at if chains.open else None
        try:
            if (until := chains.provable_until) and until - home.clock.now() < RENEW_AHEAD:
                renew(home, only_if_longer=True)
            if not (last and moscow_date(last) == today):
                stamp_backlog(home)  # first, because a signature is not changed once it has a record
                cover(home)
        except REFUSALS as error:
            if last and home.clock.now() - last > _PATIENCE:
                raise_new(home, [_failure_notice(last, Refusal.of(error))])
            raise


def _failure_notice(last: datetime, refusal: Refusal) -> Notice:
    text = f"Последняя метка времени получена {moscow_date(last):%d.%m.%Y}.\nПричина: {refusal.sentence.in_russian()}"
    return Notice(f"proof_stamping_failed:{last:%Y%m%d%H%M%S}", "Не удается поставить метку времени на архив", text)


def _lapse_notices(session: Session, now: datetime) -> Iterator[Notice]:
    if until := Chains(session).provable_until:
        advice = (
            "Архив нужно заверить меткой времени службы, сертификат которой действует дольше. Укажите такую службу в "
            "timestamp.url, загрузите ее удостоверяющий центр и выполните edo archive renew."
        )
        yield from _notice(until, now, advice)
        return
    signers = select(Signature.signer).join(Document).where(col(Document.destroyed_at).is_(None)).distinct()
    ends = filter(None, map(Lapses(session).certificate_end, session.exec(signers).all()))
    if until := min((each for each in ends if each > now), default=None):
        advice = (
            "В этот день истекает сертификат, которым подписаны хранимые документы, а архив не заверен меткой "
            "времени. Укажите службу меток времени в timestamp.url и выполните edo archive stamp."
        )
        yield from _notice(until, now, advice, most_days=60)


def _notice(until: datetime, now: datetime, advice: str, most_days: int = _ALERT_DAYS[-1]) -> Iterator[Notice]:
    days = next((each for each in _ALERT_DAYS if until - now < timedelta(days=each)), None)
    if days is not None and days <= most_days:
        verb = "истекает" if days else "истек"
        subject = f"Срок доказуемости документов {verb} {moscow_date(until):%d.%m.%Y}"
        yield Notice(f"proof_lapsing:{moscow_date(until)}:{days}", subject, advice)

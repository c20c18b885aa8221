"""How an incoming document stands to those that came before it: a repeat, an update, or neither."""

from sqlmodel import Session, col, select

from formcatalog.forms import Form
from gateway.clock import MOSCOW
from gateway.documents import editions
from gateway.errors import Refusal
from gateway.inbound.examination import Rejection
from gateway.registry.schedule import Schedule
from gateway.store.ids import is_earlier
from gateway.store.tables.documents import Delivery, Document
from gateway.store.tables.inbound import Answer


class History:
    """What one party has sent before. `origin_id` and `replaces` are the sender's own ids, from signed headers."""

    def __init__(self, session: Session, party_code: str, origin_id: str | None, replaces: str | None) -> None:
        self._session, self._party_code, self._origin_id, self._replaces = session, party_code, origin_id, replaces

    def first_answer(self, document: Document) -> Answer | None:
        """Our answer to the same file, if it came before. An acceptance outranks a rejection."""
        query = select(Answer).join(Document).join(Delivery).order_by(col(Document.accepted_at).desc())
        query = query.where(
            Document.sha256 == document.sha256,
            Document.form_code == document.form_code,
            col(Document.destroyed_at).is_(None),
            Delivery.party_code == self._party_code,
            Answer.origin_id == self._origin_id,
        )
        if not self._origin_id:
            query = query.where(Document.period == document.period, Document.day == document.day)
        return min(self._session.exec(query), key=lambda each: each.rejection is not None, default=None)

    def judge_update(self, schedule: Schedule, form: Form, document: Document) -> Rejection | None:
        """Sets `document.replaces` if it is an update that may be taken."""
        document.replaces = None
        if not editions.has_update_rules(form):
            document.replaces = self._named_predecessor()
            return None
        earlier = editions.standing(self._session, document, self._party_code)
        if earlier and self._was_overtaken_by(self._session.get_one(Answer, earlier[0].id)):
            return Rejection("superseded", "Более поздняя редакция этого документа уже получена.")
        try:
            update = editions.judge_update(schedule, form, document, earlier)
        except Refusal as refusal:
            if refusal.code != "ground_required":
                raise
            grounds = ", ".join(form.update_grounds)
            return Rejection(refusal.code, f"Не указано допустимое основание актуализации ({grounds}).")
        if update.missed_cut_off:
            ended = f"{update.missed_cut_off.astimezone(MOSCOW):%d.%m.%Y %H:%M}"
            reason = f"Оставлен без рассмотрения: срок актуализации истек {ended} МСК."
            return Rejection("left_without_consideration", reason)
        document.replaces = earlier[0].id if earlier and document.period_source != "rule" else None
        return None

    def _was_overtaken_by(self, standing: Answer) -> bool:
        """Mail does not keep its order, so an earlier edition may come after a later one."""
        return self._replaces != standing.origin_id and is_earlier(self._origin_id, standing.origin_id)

    def _named_predecessor(self) -> str | None:
        if not self._replaces:
            return None
        query = select(Document.id).join(Answer).join(Delivery).where(Answer.origin_id == self._replaces)
        return self._session.exec(query.where(Delivery.party_code == self._party_code)).first()

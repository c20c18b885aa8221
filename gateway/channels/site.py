"""The two site channels. Publishing copies nothing: the site shows the documents that match these conditions."""

from datetime import date

from sqlalchemy import ColumnElement
from sqlmodel import col

from formcatalog.forms import Channel
from gateway.channels.base import Outcome, Parcel, Result
from gateway.messages import Sentence
from gateway.store.tables.documents import Delivery, Document, State

_SHOWN = (State.PUBLISHED, State.DELIVERED, State.CONFIRMED, State.REJECTED)


class Site:
    def send(self, parcel: Parcel) -> Outcome:
        return Outcome(Result.PUBLISHED, Sentence("evidence.published"))

    def rest(self) -> None:
        """The site holds no connection."""

    def interrupt(self) -> None:
        """Publishing never blocks."""


def in_open_section(today: date) -> ColumnElement[bool]:
    return _on_offer(today) & (col(Delivery.channel) == Channel.SITE_PUBLIC)


def in_section_of(party_code: str, today: date) -> ColumnElement[bool]:
    return _on_offer(today) & (col(Delivery.channel) == Channel.SITE_PRIVATE) & (col(Delivery.party_code) == party_code)


def _on_offer(today: date) -> ColumnElement[bool]:
    until = col(Delivery.on_site_until)
    ours = ~col(Document.incoming) & col(Document.destroyed_at).is_(None)
    return ours & col(Delivery.state).in_(_SHOWN) & (until.is_(None) | (until >= today))

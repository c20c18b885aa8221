"""The calendar, deadline rules and what is owed under them."""

from datetime import date, datetime
from typing import Any

from sqlmodel import Field

from gateway.store.tables.base import Record, generated_key, json_field


class CalendarYear(Record, table=True):
    """A year that the operator imported. It outranks the built-in one."""

    __tablename__ = "calendar_year"

    number: int = Field(primary_key=True, sa_column_kwargs={"autoincrement": False})
    days: dict[str, str] = json_field(dict)


class DeadlineRule(Record, table=True):
    """A rule that the operator added. Never altered, so that past due dates stay as they were."""

    __tablename__ = "deadline_rule"

    name: str = Field(primary_key=True)
    rule: dict[str, Any] = json_field(dict)


class DeadlineEvent(Record, table=True):
    __tablename__ = "deadline_event"

    rule: str = Field(primary_key=True)
    day: date = Field(primary_key=True)
    note: str


class Waiver(Record, table=True):
    __tablename__ = "waiver"

    id: str = generated_key()
    form_code: str
    rule: str
    occasion: str  # the period, or the event's date
    nominal: date | None  # which one, if the rule has several dates to an occasion
    reason: str
    revoked_at: datetime | None = None

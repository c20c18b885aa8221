"""Obligations as an iCalendar file."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from typing import Any

import icalendar


def as_icalendar(obligations: Iterable[Mapping[str, Any]], now: datetime) -> bytes:
    calendar = icalendar.Calendar()
    calendar.add("prodid", "-//edo-gateway//deadlines//RU")
    calendar.add("version", "2.0")
    for each in obligations:
        day, occasion, event = date.fromisoformat(each["due"]), each["event"] or each["period"], icalendar.Event()
        # The nominal date, so that a deadline which a new calendar moves stays the same event.
        event.add("uid", f"{each['form']}.{each['rule']}.{occasion}.{each['nominal']}@edo-gateway")
        event.add("dtstamp", now)
        event.add("dtstart", day)
        event.add("dtend", day + timedelta(days=1))
        event.add("summary", f"{each['form']}: {occasion}")
        event.add("description", f"{each['title']}\n{each['clause']}\nСрок истекает: {each['ends_at']}")
        event.add("status", "CANCELLED" if each["reason"] else "TENTATIVE" if each["provisional"] else "CONFIRMED")
        calendar.add_component(event)
    return bytes(calendar.to_ical())

"""Listing and showing forms. It loads no database code, so these two commands start quickly."""

from datetime import date

from formcatalog.catalog import Catalog
from formcatalog.forms import Channel, Form
from formcatalog.spelling import latin, skeleton


def find_forms(
    catalog: Catalog, on: date, *, channel: Channel | None = None, recipient: str | None = None, text: str = ""
) -> list[Form]:
    """The forms in force whose code, title or basis holds every word of `text`."""
    words = list(map(skeleton, text.split()))
    return [
        each
        for each in catalog.forms(on)
        if channel in (None, each.channel) and recipient in (None, each.recipient)
        if all(word in skeleton(each.code + each.title + each.basis) for word in words)
    ]


def show_form(catalog: Catalog, code: str, on: date) -> Form:
    return catalog.form(latin(code.upper()), on)

"""The catalog that ships with the product, read from data/editions/."""

import tomllib
from datetime import date
from importlib.resources import files

from formcatalog.catalog import Catalog, Revision
from formcatalog.forms import Form

_EMPTY_CELLS = dict.fromkeys(("signature_oid", "viewer", "retention", "site_access"))  # TOML has no null


def builtin_revisions(until: date = date.max) -> list[Revision]:
    """Each edition is a whole table; what differs from the one before it becomes a revision."""
    revisions: list[Revision] = []
    previous: dict[str, Form] = {}
    sources = (files("formcatalog") / "data" / "editions").iterdir()
    editions = [tomllib.loads(source.read_text("utf-8")) for source in sources]
    for edition in sorted(editions, key=lambda each: str(each.get("since", ""))):
        forms = {code: Form.from_dict({"code": code, **_EMPTY_CELLS, **row}) for code, row in edition["forms"].items()}
        revisions += [
            Revision(code, edition.get("since"), forms.get(code), edition["reason"])
            for code in previous | forms
            if forms.get(code) != previous.get(code)
        ]
        previous = forms
    return [each for each in revisions if each.start <= until]


def builtin_catalog() -> Catalog:
    return Catalog(builtin_revisions())

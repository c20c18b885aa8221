"""Reading the catalog of a plain SQLite home without loading the ORM, which takes most of a second."""

import json
import os
import sqlite3
import tomllib
from contextlib import closing
from datetime import date
from pathlib import Path

from formcatalog.catalog import Catalog, Revision
from formcatalog.forms import Form
from gateway.store.layout import DATABASE_FILE, REVISIONS, SETTINGS_FILE


def read_catalog_quickly(home: Path) -> Catalog | None:
    """None if anything is out of the ordinary; the usual way then deals with it."""
    try:
        settings = tomllib.loads((home / SETTINGS_FILE).read_text("utf-8-sig"))
        if settings.get("database") or any(name.upper().startswith("EDO_DATABASE") for name in os.environ):
            return None
        with closing(sqlite3.connect(f"{(home / DATABASE_FILE).absolute().as_uri()}?mode=rw", uri=True)) as database:
            if database.execute("SELECT version_num FROM alembic_version").fetchall() != [(REVISIONS[-1],)]:
                return None
            rows = database.execute("SELECT code, since, form FROM form_revision ORDER BY number").fetchall()
    except (OSError, ValueError, sqlite3.Error):
        return None
    forms = (Form.from_dict(values) if form and (values := json.loads(form)) else None for _, _, form in rows)
    return Catalog(
        Revision(code, since and date.fromisoformat(since), form)
        for (code, since, _), form in zip(rows, forms, strict=True)
    )

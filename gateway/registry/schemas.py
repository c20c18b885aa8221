"""The schema that a form names."""

from pathlib import Path

from lxml import etree

from formcatalog.forms import Form
from gateway.errors import Refusal
from schemas import xsd


def schema_of(form: Form, folder: Path) -> etree.XMLSchema:
    try:
        return xsd.load_schema(form.xsd or "", folder)
    except xsd.SchemaError as error:
        raise Refusal("bad_schema.of_form", form=form.code, cause=error) from None

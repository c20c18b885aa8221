"""An operator at the console, without a browser."""

import html
import re
from contextlib import contextmanager

from lxml import html as pages


@contextmanager
def console(gateway, name="olga", role="operator"):
    with gateway.site() as site:
        site.follow_redirects = True
        site.post("/auth", data=gateway.login(name, "--role", role))
        site.cookies.set("edo_language", "en")
        yield site


def submit(site, page, changes=None, files=None):
    """Posts the page's own form as a browser would, with `changes` typed into it. None clears a tick."""
    (form,) = pages.fromstring(page.text).xpath("//main//form[@method='post']")
    fields = {}
    for name, value in form.form_values():
        fields.setdefault(name, []).append(value)
    fields = {name: value for name, value in (fields | (changes or {})).items() if value is not None}
    return site.post(form.action or page.url, data=fields, files=files)


def words(page):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page.text.partition("<main")[2])).split())

"""The console for pages that hold several forms, of which a test posts one by its address."""

import html
import json
import re
from contextlib import contextmanager

from tests.support.console import console


class Console:
    def __init__(self, gateway, site):
        self.gateway, self.site = gateway, site
        self._csrf = hidden(self.get("/console/parties"))["csrf"]

    def get(self, address, **query):
        return self.site.get(address, params=query or None)

    def post(self, address, files=None, **fields):
        return self.site.post(address, data={"csrf": self._csrf, **fields}, files=files)

    def confirm(self, page, **fields):
        """Sends a page's hidden fields back to its own address."""
        return self.post(page.url, **hidden(page) | fields)

    def actors_of(self, action):
        entries = (json.loads(body) for (body,) in self.gateway.sql("SELECT body FROM journal"))
        return [each["actor"] for each in entries if each["action"] == action]


@contextmanager
def signed_in(gateway, name="olga", role="operator"):
    with console(gateway, name, role) as site:
        yield Console(gateway, site)


def hidden(page):
    found = re.findall('<input type="hidden" name="(.*?)" value="(.*?)">', page.text, re.DOTALL)
    return {name: html.unescape(value) for name, value in found}

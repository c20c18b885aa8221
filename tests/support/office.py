"""A gateway that takes the form IN_METER from participants."""

import secrets
import shutil
from contextlib import closing

from gateway.home import Home
from gateway.operations.receiving import receive
from tests.support.gateway import TO_CFR

NAME = "IN_METER_202611.xml"


def document(text=None):
    """Unlike any other, unless `text` is given."""
    body = f'<message id="{text or secrets.token_hex(8)}">\r\n<name>Учёт</name>\r\n</message>\r\n'
    return f'<?xml version="1.0" encoding="windows-1251"?>\r\n{body}'.encode("cp1251")


class Office:
    def __init__(self, gateway):
        self.gateway = gateway
        self.add_form("IN_METER", "xml")

    def add_form(self, code, file_format, *options):
        like = ("--from", "2020-01-01", "--backdate", "--like", TO_CFR, "--deadline", "none", "--format", file_format)
        route = ("--sender", "participant", "--recipient", "ats", "--channel", "mail")
        self.gateway.edo("form", "add", code, *like, *route, *options)

    def home(self):
        return closing(Home.open(self.gateway.path, "test"))

    def take(self, message):
        with self.home() as home:
            return receive(home, [message])

    def collect(self, *, with_signatures=False):
        """The documents in the inbox, as (name, content). It takes them away, as their reader would."""
        inbox, skipped = self.gateway.path / "inbox", (".json",) if with_signatures else (".json", ".sig")
        found = sorted((each.name, each.read_bytes()) for each in inbox.glob("*/*/*/*") if each.suffix not in skipped)
        for folder in inbox.glob("*"):
            shutil.rmtree(folder)
        return found

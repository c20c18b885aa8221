"""A made-up market: a test CA, the operator's home, and four parties."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from formcatalog.builtin import builtin_catalog
from formcatalog.forms import Role
from gateway.clock import Clock
from gateway.demo.mailbox import Mailbox
from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.keys import add_key
from gateway.operations.parties import add_party
from gateway.operations.setup import initialise
from gateway.operations.trust import add_trust_file
from gateway.pki.places.base import GivenKey
from gateway.registry.parties import PartyEdit
from gateway.settings import Settings
from signing.backends import chosen_gost_backend
from signing.errors import SigningError
from signing.pki.authority import Authority, Issued
from signing.suites import GOST_256, RSA, Suite
from signing.suites.gost import libraries_in_use

PARTIES = {
    "SEVERGEN": (Role.PARTICIPANT, "ООО «Северная генерация» (пример)"),
    "VOLGSBYT": (Role.PARTICIPANT, "АО «Волжский сбыт» (пример)"),
    "CFR": (Role.CFR, "АО «ЦФР» (пример)"),
    "SR": (Role.COUNCIL, "Совет рынка (пример)"),
}


class Market:
    def __init__(self, folder: Path, mailbox: Mailbox) -> None:
        self.folder, self.mailbox = folder, mailbox
        self.home = _scratch_home(folder / "home", mailbox.port)
        suite, self.library, self.notes = _best_suite()
        self.forms = builtin_catalog().forms(self.home.clock.today())
        authority = Authority(suite)
        authority.root.save(folder, "ca")
        add_trust_file(self.home, "ca.crt", authority.root.certificate.pem)
        scopes = sorted({form.signature_oid for form in self.forms if form.signature_oid})
        self.operator = authority.issue("АО «АТС» (тестовый ключ)", scopes)
        add_key(self.home, GivenKey(self.operator.identity, self.operator.key_pem))
        self.holders = {code: self._add_party(authority, code) for code in PARTIES}

    def _add_party(self, authority: Authority, code: str) -> Issued:
        role, name = PARTIES[code]
        holder = authority.issue(name)
        holder.save(self.folder, code)
        edit = PartyEdit(name, [f"edo@{code.lower()}.example"], [holder.certificate])
        add_party(self.home, code, role, edit)
        return holder


@contextmanager
def open_market() -> Iterator[Market]:
    """Its mail server stops when the block ends. Its folder stays, for the user to look at."""
    with (mailbox := Mailbox()).listening():
        yield Market(Path(tempfile.mkdtemp(prefix="edo-demo-")), mailbox)


def _best_suite() -> tuple[Suite, str | None, list[Sentence]]:
    """GOST and its library; or RSA, and the reason."""
    try:
        return GOST_256, libraries_in_use().library, []
    except SigningError as lack:
        return RSA, None, [Sentence("warning.demo_without_gost", cause=lack)]


def _scratch_home(path: Path, relay_port: int) -> Home:
    path.mkdir(mode=0o700)
    relay = {"host": "127.0.0.1", "port": relay_port, "tls": "none", "sender": "edo@ats.example"}
    (path / "edo.toml").write_text("[mail]\n" + "".join(f"{name} = {value!r}\n" for name, value in relay.items()))
    # Built without the environment, whose EDO_ variables may name a real relay or database. Only the choice
    # of the GOST library is kept.
    settings = {"mail": relay, "http": {"port": 0}, "gost": {"backend": chosen_gost_backend()}}
    home = Home.locate(path, "demo", Clock(), Settings.model_validate(settings))
    initialise(home)
    return home

"""A made-up market: a test CA, the operator's home, and four parties."""

from pathlib import Path

from formcatalog.builtin import builtin_catalog
from formcatalog.forms import Role
from gateway.clock import Clock
from gateway.home import Home
from gateway.operations.setup import initialise
from gateway.pki import keyring, trust
from gateway.pki.key_sources import GivenKey
from gateway.registry import parties
from gateway.settings import Settings
from signing.pki.authority import Authority, Issued
from signing.suites import Suite

PARTIES = {
    "SEVERGEN": (Role.PARTICIPANT, "ООО «Северная генерация» (пример)"),
    "VOLGSBYT": (Role.PARTICIPANT, "АО «Волжский сбыт» (пример)"),
    "CFR": (Role.CFR, "АО «ЦФР» (пример)"),
    "SR": (Role.COUNCIL, "Совет рынка (пример)"),
}


class Market:
    def __init__(self, folder: Path, suite: Suite, relay_port: int) -> None:
        self.folder = folder
        self.home = _scratch_home(folder / "home", relay_port)
        self.forms = builtin_catalog().forms(self.home.clock.today())
        authority = Authority(suite)
        authority.root.save(folder, "ca")
        trust.add_trust(self.home, authority.root.certificate.pem)
        scopes = sorted({form.signature_oid for form in self.forms if form.signature_oid})
        self.operator = authority.issue("АО «АТС» (тестовый ключ)", scopes)
        keyring.add_key(self.home, GivenKey(self.operator.identity, self.operator.key_pem))
        self.holders = {code: self._add_party(authority, code) for code in PARTIES}

    def _add_party(self, authority: Authority, code: str) -> Issued:
        role, name = PARTIES[code]
        holder = authority.issue(name)
        holder.save(self.folder, code)
        edit = parties.PartyEdit(name, [f"edo@{code.lower()}.example"], [holder.certificate])
        with self.home.change() as change:
            parties.add_party(change, code, role, edit)
        return holder


def _scratch_home(path: Path, relay_port: int) -> Home:
    path.mkdir(mode=0o700)
    relay = {"host": "127.0.0.1", "port": relay_port, "tls": "none", "sender": "edo@ats.example"}
    (path / "edo.toml").write_text("[mail]\n" + "".join(f"{name} = {value!r}\n" for name, value in relay.items()))
    # Built without the environment, whose EDO_ variables may name a real relay or database.
    home = Home.locate(path, "demo", Clock(), Settings.model_validate({"mail": relay, "http": {"port": 0}}))
    initialise(home)
    return home

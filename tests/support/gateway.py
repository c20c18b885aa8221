"""A gateway as its operator drives it: through the command line."""

import json
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from functools import cache

import httpx
import psycopg
from typer.testing import CliRunner

from formcatalog.builtin import builtin_catalog
from gateway.cli.main import app
from gateway.clock import Clock
from gateway.daemon.http import serving
from gateway.demo.samples import sample
from gateway.home import Home
from gateway.web.app import create_app
from signing.pki.authority import Authority
from tests.support import needs

SCOPE = "1.3.6.1.4.1.18545.1.2.1.7"
ENCRYPTED = "DPMH_REESTR_AVANS_LIAB_PART_CON"  # xls, to a participant, by mail
TO_CFR = "DPMH_REESTR_FACT_LIAB_CON"  # xls, by ASPMailer
XML_TO_CFR = "DPMH_REESTR_FACT_LIAB_XML"
PRIVATE = "DPMH_REESTR_FINE_LIMIT_PART"  # xls, on a participant's site
PUBLIC = "FRSTF_ATS_REPORT_PUBLIC_FSK"  # xls, unsigned
PARTIES = {"SEVERGEN": "participant", "VOLGSBYT": "participant", "CFR": "cfr", "SR": "council"}
FORMS = {form.code: form for form in builtin_catalog().forms(Clock().today())}


@cache
def authority(suite_name):
    return Authority(needs.suite(suite_name))


@cache
def holder(suite_name, name):
    """A certificate with the market's OID, valid for as long as any test's clock runs."""
    root = authority(suite_name).root.certificate
    return authority(suite_name).issue(name, [SCOPE], valid=(root.not_before, root.not_after))


class Gateway:
    def __init__(self, folder, suite="rsa", database=None):
        folder.mkdir(exist_ok=True)
        self.folder, self.suite, self.path = folder, suite, folder / "home"
        self.settings = {}
        self.root, _ = authority(suite).root.save(folder, "ca")
        self._files = 0
        self.is_tampered, self.database = False, database
        if database:
            self.configure("database", url=database)
            self.configure("cluster", dead_after_seconds=3)

    def set_up(self, parties=PARTIES, name="ATS", init=()):
        self.edo("init", *init)
        self.edo("trust", "add", self.root)
        certificate, key = self.pair(name)
        self.edo("key", "add", "--cert", certificate, "--key", key)
        for code, role in parties.items():
            options = ["--name", f"ООО «{code}»", "--email", self.address(code), "--cert", self.pair(code)[0]]
            self.edo("party", "add", code, "--role", role, *options)
        return self

    def configure(self, section, **values):
        self.settings.setdefault(section, {}).update(values)
        self.path.mkdir(exist_ok=True)
        lines = []
        for name, keys in self.settings.items():
            lines += [f"[{name}]", *(f"{key} = {json.dumps(value, default=str)}" for key, value in keys.items())]
        (self.path / "edo.toml").write_text("\n".join(lines))

    def copy_of(self, other):
        shutil.copytree(other.path, self.path, ignore=shutil.ignore_patterns("edo.toml"), dirs_exist_ok=True)
        return self

    def pair(self, name):
        return holder(self.suite, name).save(self.folder, name)

    @staticmethod
    def address(code):
        return f"edo@{code.lower()}.example"

    def run(self, *arguments):
        """The raw result, with its exit_code, stdout and stderr."""
        return CliRunner().invoke(app, ["--home", str(self.path), *map(str, arguments)], catch_exceptions=False)

    def edo(self, *arguments, status=0):
        result = self.run(*arguments, "--json")
        assert result.exit_code == status, result.output
        return json.loads(result.stdout)

    def refusal(self, *arguments):
        return self.edo(*arguments, status=1)["error"]

    def file(self, form=ENCRYPTED, name=None, content=None):
        """A new valid document of the form."""
        self._files += 1
        path = self.folder / (name or f"document-{self._files}.{FORMS[form].format}")
        path.write_bytes(sample(FORMS[form], f"№ {self._files}") if content is None else content)
        return path

    def send(self, form=ENCRYPTED, *options, to="SEVERGEN", file=None):
        personal = form not in FORMS or (FORMS[form].recipient == "participant" and form != PUBLIC)
        addressee = ["--to", to] if personal and to else []
        return self.edo("send", file or self.file(form), "--form", form, *addressee, *options)["id"]

    def write(self, name, data):
        (self.folder / name).write_bytes(data)
        return self.folder / name

    def receive(self, message, status=0):
        return self.edo("receive", self.write("incoming.eml", message), status=status)

    def amend(self, form, *options):
        return self.edo("form", "amend", form, "--from", "2020-01-01", "--backdate", *options)

    def alerts(self):
        return [each["kind"] for each in self.edo("alerts") if not each["kind"].startswith(("deadline", "calendar"))]

    def serve(self):
        return self.edo("serve", "--until-idle")

    def delivery(self, document_id):
        (only,) = self.edo("show", document_id)["deliveries"]
        return only

    def state(self, document_id):
        return self.delivery(document_id)["state"]

    def bearer(self, *options):
        return {"Authorization": f"Bearer {self.edo('token', 'add', *options)['token']}"}

    def login(self, name, *options):
        made = self.edo("login", "add", name, *options)
        return {"partcode": made["party"] or "", "username": name, "password": made["password"]}

    def home(self):
        return closing(Home.open(self.path, "test"))

    @contextmanager
    def site(self):
        """A client of the site, served on loopback from this process so that it follows the test's clock."""
        with (
            self.home() as home,
            serving(create_app(home), "127.0.0.1", 0) as address,
            # The site is plain HTTP, and loading the system's CAs would take longer than most requests.
            httpx.Client(base_url=address, trust_env=False, timeout=60, verify=False) as client,
        ):
            yield client

    def sql(self, statement):
        """Behind the gateway's back."""
        self.is_tampered |= not statement.startswith("SELECT")
        opened = psycopg.connect(self.database) if self.database else sqlite3.connect(self.path / "edo.sqlite3")
        with closing(opened) as connection, connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else []

    def forge(self, blob, data):
        self.is_tampered = True
        blob.chmod(0o600)
        blob.write_bytes(data)

    def stored_files(self):
        files = (path for path in (self.path / "blobs").rglob("*") if path.is_file())
        return [path for path in files if not path.read_bytes().startswith(b"edo-gateway storage")]

    def command_line(self, *arguments):
        return [sys.executable, "-m", "gateway", "--home", str(self.path), *map(str, arguments)]

    @contextmanager
    def daemon(self, **environment):
        """`edo serve` as a process of its own. Its `site` is the address served and `log` a path."""
        self._files += 1
        log = self.folder / f"daemon-{self._files}.log"
        environment = os.environ | {"EDO_HTTP__PORT": "0"} | environment
        with log.open("w") as output:
            process = subprocess.Popen(
                self.command_line("serve"), stdout=output, stderr=output, env=environment, cwd=needs.ROOT
            )
        try:
            eventually(lambda: "site=" in log.read_text() or process.poll() is not None)
            assert process.poll() is None, log.read_text()
            process.log, process.site = log, log.read_text().partition("site=")[2].split()[0]
            yield process
        finally:
            process.kill()
            process.wait()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def eventually(condition, seconds=90):
    """Wait for another process. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value

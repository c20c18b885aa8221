"""`edo doctor`: what would stop this home from working, and how to mend it."""

import shutil
import stat
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from formcatalog.forms import Channel
from gateway.channels.mail import Relay
from gateway.errors import REFUSALS
from gateway.home import Home
from gateway.inbound.imap import mailbox
from gateway.operations.lint import lint_catalog
from gateway.outbound.queue import backlog
from gateway.pki import certificates
from gateway.pki.keyring import Keyring, PrivateKeys
from gateway.pki.stamper import Stamper
from gateway.pki.statements import StatementSigner
from gateway.pki.trust import load_trust
from gateway.registry.expiry import WARNING_DAYS, expiries
from gateway.registry.schedule import load_schedule
from gateway.settings import MIB
from gateway.store.label import require_label
from gateway.store.layout import SETTINGS_FILE
from signing.cms import cades
from signing.cms.verification import verify
from signing.pki.verdicts import Policy
from signing.suites import GOST_256

OK, WARNING, FAILED = "ok", "warning", "failed"
_LEAST_FREE_GIB = 1


@dataclass(frozen=True)
class Finding:
    status: str
    detail: str
    remedy: str = ""


def examine(home: Home) -> Iterator[tuple[str, Finding]]:
    for name, (check, remedy) in _CHECKS.items():
        try:
            yield from ((name, each) for each in check(home))
        except (*REFUSALS, OSError) as trouble:
            yield name, Finding(FAILED, str(trouble), remedy)


def _settings(home: Home) -> Iterator[Finding]:
    settings = home.settings
    yield Finding(OK, f"Read from {home.path}; the role is {settings.gateway.role}.")
    if stat.S_IMODE(home.keys_folder.stat().st_mode) & 0o077:
        yield Finding(WARNING, "Others can look into keys/.", f"chmod 700 {home.keys_folder}")
    if (
        (file := home.path / SETTINGS_FILE).exists()
        and file.stat().st_mode & 0o004
        and home.path.stat().st_mode & 0o001
    ):
        yield Finding(WARNING, f"Others can read {SETTINGS_FILE}.", f"chmod o= {file}")
    if not settings.alerts.addresses:
        yield Finding(WARNING, "Nobody is told of failures and deadlines.", "Set `to` under [alerts].")
    if not settings.archive.checkpoint_copies:
        yield Finding(WARNING, "Journal checkpoints stay on this machine.", "Set checkpoint_copies under [archive].")
    if settings.http.proxies and not settings.http.proxy_secret:
        yield Finding(FAILED, "The proxy is not believed without its secret.", "Set EDO_HTTP__PROXY_SECRET.")


def _engine(home: Home) -> Iterator[Finding]:
    if GOST_256.available:
        yield Finding(OK, "The gost engine is loaded.")
    else:
        yield Finding(WARNING, "There is no gost engine, so only RSA works.", "apt install libengine-gost-openssl")


def _keys(home: Home) -> Iterator[Finding]:
    now = home.clock.now()
    with home.reading() as session:
        keyring = Keyring(session, home.settings)
    for certificate in (each for each, row in keyring.keys.items() if not row.retired_at and each.valid_at(now)):
        PrivateKeys(home).identity(keyring, certificate)
        cautions = certificates.cautions(certificate, keyring.trust, now)
        yield (
            Finding(WARNING, cautions[0], "See `edo key list`.")
            if cautions
            else Finding(OK, f"The key of «{certificate.name}» opens.")
        )
    for each in expiries(home):
        if each.days_left <= WARNING_DAYS[-1]:
            when = "has expired" if each.days_left < 0 else f"expires in {each.days_left} days"
            yield Finding(WARNING, f"The certificate of {each.owner} {when}.", "Load its successor.")


def _catalog(home: Home) -> Iterator[Finding]:
    forms = defaultdict(list)
    for each in lint_catalog(home, home.clock.today()):
        if each.severity == "error" or each.problem == "unknown_party":
            forms[FAILED if each.severity == "error" else WARNING, each.message].append(each.code)
    for (status, message), codes in forms.items():
        yield Finding(status, f"{len(codes)} of the forms cannot be sent. {message}", "`edo catalog lint` lists them.")
    if not forms:
        yield Finding(OK, "Every form in force has its key and its recipient.")


def _relays(home: Home) -> Iterator[Finding]:
    relays = {Channel.MAIL: home.settings.mail, Channel.ASPMAILER: home.settings.aspmailer}
    for channel, settings in list(relays.items())[: 1 if home.settings.mail == home.settings.aspmailer else 2]:
        if not (settings.host and settings.sender):
            yield Finding(FAILED, f"No relay is set for {channel}.", f"Set host and sender under [{channel}].")
            continue
        extensions = Relay(settings).probe()
        yield Finding(OK, f"{settings.host}:{settings.usual_port} answers.")
        if "dsn" not in extensions:
            yield Finding(
                WARNING, "It offers no DSN, so mail will seldom become `delivered`.", "Turn DSN on at the relay."
            )
        if (size := extensions.get("size", "")).isdigit() and 0 < int(size) < settings.max_message_mib * MIB:
            yield Finding(
                WARNING,
                f"It takes at most {size} bytes.",
                f"Set max_message_mib = {int(size) // MIB} under [{channel}].",
            )


def _incoming(home: Home) -> Iterator[Finding]:
    if home.settings.imap.host:
        with mailbox(home.settings.imap) as client:
            client.select_folder(home.settings.imap.folder, readonly=True)
        yield Finding(OK, "The IMAP mailbox opens.")
    elif home.settings.inbound.port is None:
        yield Finding(WARNING, "No mail is taken in, so bounces go unseen.", "Set up [imap] or [inbound].")


def _stamps(home: Home) -> Iterator[Finding]:
    if home.settings.timestamp.url:
        stamped, _ = Stamper(home.settings).stamp(
            cades.sign([b"probe"], StatementSigner(home).signer, home.clock.now())
        )
        with home.reading() as session:
            policy = Policy(load_trust(session, home.settings), home.clock.now())
        (signer,) = verify(stamped, [b"probe"], policy).signers
        if signer.stamped_at:
            yield Finding(OK, "The service stamps.")
        else:
            yield Finding(WARNING, signer.warnings[0], "Load the service's CA with `edo trust add`.")


def _disk(home: Home) -> Iterator[Finding]:
    with home.reading() as session:
        require_label(session, home.blobs)
    home.blobs.probe()
    free = shutil.disk_usage(home.blobs.root).free / (1 << 30)
    enough = free >= _LEAST_FREE_GIB
    yield Finding(
        OK if enough else FAILED, f"{free:.1f} GiB are free.", "" if enough else "Add space; see `edo archive purge`."
    )


def _calendar(home: Home) -> Iterator[Finding]:
    today, calendar = home.clock.today(), load_schedule(home).calendar
    for year in sorted({today.year, today.year + (today.month == 12)}):
        if calendar.year(year).provisional:
            yield Finding(WARNING, f"Due dates in {year} are provisional.", "edo calendar import FILE")
        else:
            yield Finding(OK, f"{year} is loaded.")


def _queue(home: Home) -> Iterator[Finding]:
    with home.reading() as session:
        state = backlog(session)
    if state["paused"]:
        yield Finding(WARNING, f"Sending is paused. {state['paused']}", "edo queue resume")
    for each in state["waiting"]:
        yield Finding(WARNING, f"{each['deliveries']} held up. {each['reason']}", "See `edo queue list`.")


_CHECKS: dict[str, tuple[Callable[[Home], Iterator[Finding]], str]] = {
    "settings": (_settings, "Run `edo init` again; it only adds what is missing."),
    "engine": (_engine, ""),
    "keys": (_keys, "Load the key again with `edo key add`."),
    "catalog": (_catalog, ""),
    "relay": (_relays, "Check host, port, tls and the password under [mail]."),
    "incoming": (_incoming, "Check [imap]."),
    "time-stamps": (_stamps, "Check url under [timestamp]."),
    "disk": (_disk, "Check that this account can write to the home and to storage.url."),
    "calendar": (_calendar, ""),
    "queue": (_queue, ""),
}

"""Checks the settings and the permissions of the home."""

import stat
from collections.abc import Iterator

from gateway.home import Home
from gateway.operations.checks.finding import FAILED, OK, WARNING, Finding
from gateway.store.layout import SETTINGS_FILE


def check_settings(home: Home) -> Iterator[Finding]:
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

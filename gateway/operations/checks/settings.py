"""Checks the settings and the permissions of the home."""

import stat
from collections.abc import Iterator

from gateway.home import Home
from gateway.messages import Sentence
from gateway.operations.checks.finding import FAILED, OK, WARNING, Finding
from gateway.store.layout import SETTINGS_FILE


def check_settings(home: Home) -> Iterator[Finding]:
    settings = home.settings
    yield Finding(OK, Sentence("phrase.settings_read", path=home.path, role=settings.gateway.role))
    if stat.S_IMODE(home.keys_folder.stat().st_mode) & 0o077:
        yield Finding(WARNING, Sentence("warning.keys_readable"), f"chmod 700 {home.keys_folder}")
    if (
        (file := home.path / SETTINGS_FILE).exists()
        and file.stat().st_mode & 0o004
        and home.path.stat().st_mode & 0o001
    ):
        yield Finding(WARNING, Sentence("warning.settings_readable"), f"chmod o= {file}")
    if not settings.alerts.addresses:
        yield Finding(WARNING, Sentence("warning.no_duty_address"), _set("alerts", "to"))
    if not settings.archive.checkpoint_copies:
        yield Finding(WARNING, Sentence("warning.no_checkpoint_copies"), _set("archive", "checkpoint_copies"))
    if settings.http.proxies and not settings.http.proxy_secret:
        yield Finding(FAILED, Sentence("warning.no_proxy_secret"), _set("http", "proxy_secret"))


def _set(section: str, key: str) -> Sentence:
    return Sentence("phrase.set_in_section", section=section, key=key)

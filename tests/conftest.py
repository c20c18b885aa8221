import os
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import HealthCheck, settings

from gateway.clock import MOSCOW, Clock
from tests.support import needs
from tests.support.gateway import Gateway
from tests.support.relay import Relay

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_settings_from_the_shell(monkeypatch):
    for name in [name for name in os.environ if name.startswith("EDO_")]:
        monkeypatch.delenv(name)


@pytest.fixture(params=list(needs.SUITES))
def suite(request):
    return needs.suite(request.param)


@pytest.fixture
def relay():
    relay = Relay()
    with relay.listening():
        yield relay


@pytest.fixture
def make_gateway(tmp_path, relay):
    def make(suite="rsa", folder="gateway"):
        gateway = Gateway(tmp_path / folder, suite)
        gateway.configure("mail", host="127.0.0.1", port=relay.port, tls="none", sender="edo@ats.example")
        return gateway

    return make


@pytest.fixture
def gateway(make_gateway):
    """An RSA home with a key, four parties and a relay. Whatever a test does with it must leave it verifiable."""
    gateway = make_gateway().set_up()
    yield gateway
    if not gateway.is_tampered:
        gateway.edo("audit", "verify")


class MovableClock:
    """Runs like the real clock, from wherever a test puts it."""

    def __init__(self):
        self._offset = timedelta()

    def now(self):
        return datetime.now(UTC) + self._offset

    def advance(self, **amount):
        self._offset += timedelta(**amount)

    def set(self, moscow_time):
        self._offset = datetime.fromisoformat(moscow_time).replace(tzinfo=MOSCOW) - datetime.now(UTC)


@pytest.fixture
def clock(monkeypatch):
    """Moves the time of every gateway in this process."""
    clock = MovableClock()
    monkeypatch.setattr(Clock, "now", lambda _: clock.now())
    return clock

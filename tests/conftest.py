import os
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import HealthCheck, settings

from gateway.archive.integrity import verify_archive
from gateway.clock import MOSCOW, Clock
from signing.backends import choose_gost_backend
from tests.support import needs
from tests.support.gateway import Gateway
from tests.support.relay import Relay
from tests.support.servers import postgresql_server
from tests.support.shortcuts import take_shortcuts

ON_POSTGRESQL = os.environ.get("TEST_DATABASE") == "postgresql"
GOST_BACKEND = os.environ.get("TEST_GOST", "auto")
choose_gost_backend(GOST_BACKEND)
take_shortcuts()
os.environ["LANGUAGE"] = "en"  # the tests read English answers, whatever the developer's locale

# Many tests start `edo` as a process; without bytecode each start compiles the whole program.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_settings_from_the_shell(monkeypatch):
    for name in [name for name in os.environ if name.startswith("EDO_")]:
        monkeypatch.delenv(name)
    monkeypatch.delenv("COLUMNS", raising=False)  # readline sets it, and a narrow table is laid out otherwise
    choose_gost_backend(GOST_BACKEND)  # a command in the test before may have chosen another
    if GOST_BACKEND != "auto":
        monkeypatch.setenv("EDO_GOST__BACKEND", GOST_BACKEND)


@pytest.fixture(params=list(needs.SUITES))
def suite(request):
    return needs.suite(request.param)


@pytest.fixture
def relay():
    relay = Relay()
    with relay.listening():
        yield relay


@pytest.fixture(scope="session")
def postgresql():
    """Makes a new database in a private server, and returns its URL."""
    with postgresql_server() as new_database:
        yield new_database


@pytest.fixture
def make_gateway(tmp_path, relay, request):
    def make(suite="rsa", folder="gateway", *, shared=ON_POSTGRESQL):
        gateway = Gateway(tmp_path / folder, suite, request.getfixturevalue("postgresql")() if shared else None)
        gateway.configure("mail", host="127.0.0.1", port=relay.port, tls="none", sender="edo@ats.example")
        return gateway

    return make


@pytest.fixture(scope="session")
def model_gateway(tmp_path_factory):
    return Gateway(tmp_path_factory.mktemp("model")).set_up()


@pytest.fixture
def gateway(make_gateway, model_gateway):
    """An RSA home with a key, four parties and a relay. Whatever a test does with it must leave it verifiable."""
    gateway = make_gateway().set_up() if ON_POSTGRESQL else make_gateway().copy_of(model_gateway)
    yield gateway
    if not gateway.is_tampered:
        with gateway.home() as home:
            assert verify_archive(home).problems == []


def pytest_collection_modifyitems(items):
    items[:] = [each for each in items if not (ON_POSTGRESQL and each.get_closest_marker("sqlite"))]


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

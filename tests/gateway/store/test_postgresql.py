from contextlib import closing
from urllib.parse import urlsplit

import pytest

from gateway.errors import Refusal
from gateway.store.database import Database
from gateway.store.postgresql import Server
from tests.support.gateway import Gateway, eventually, free_port
from tests.support.servers import pgbouncer


@pytest.mark.parametrize(
    ("url", "expected"),
    [
        ("postgres://u@a:1,b:2/d", {"host": "a,b", "port": "1,2", "target_session_attrs": "read-write"}),
        ("postgresql://a,b/d?target_session_attrs=primary", {"target_session_attrs": "primary"}),
        ("postgresql://[::1]:5433/d?connect_timeout=3", {"host": "::1", "connect_timeout": "3"}),
        ("postgresql://%2Frun%2Fpostgresql/d", {"host": "/run/postgresql"}),
        ("postgresql:///d?host=/run&options=-c%20a%3Db", {"host": "/run", "options": "-c a=b"}),
        ("host=a dbname=d password='p w'", {"host": "a", "password": "p w"}),
        ("postgresql+psycopg://u:p%40w@a/d", {"password": "p@w", "dbname": "d"}),
        ("postgresql://u:100%@a/d", {"password": "100%", "host": "a"}),
        ("postgresql://u:p/w@a/d", {"password": "p/w", "host": "a"}),
    ],
)
def test_addresses(url, expected):
    assert expected.items() <= Server(url, 1).parameters.items()


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("postgresql://u:hunter2@a/d?ssl_mode=require", "ssl_mode"),
        ("postgresql://u:hunter2@a:x/d", "database.url"),
        ("password=hunter2 host", "database.url"),
        ("mysql://u:hunter2@a/d", "postgresql://"),
    ],
)
def test_a_bad_address_is_refused_without_its_password(url, words, tmp_path):
    with pytest.raises(Refusal, match=words) as caught:
        Database(url, tmp_path)
    assert caught.value.code == "bad_settings" and "hunter2" not in caught.value.message


def test_the_daemon_passes_over_a_dead_host_and_keeps_the_options(make_gateway):
    gateway = make_gateway(shared=True)
    gateway.sql("CREATE SCHEMA own")
    url = urlsplit(gateway.database)
    hosts = f"127.0.0.1:{free_port()},127.0.0.1:{url.port}"
    gateway.configure("database", url=f"postgresql://edo@{hosts}{url.path}?options=-c%20search_path%3Down")
    gateway.set_up().send()
    assert gateway.serve()["sent"] == 1 and gateway.sql("SELECT count(*) FROM own.document") == [(1,)]


@pytest.mark.parametrize("mode", ["transaction", "session"])
def test_behind_pgbouncer(make_gateway, mode):
    gateway = make_gateway(shared=True)
    with pgbouncer(gateway.database, mode) as url:
        gateway.configure("database", url=url)
        gateway.set_up()
        with gateway.daemon() as daemon:
            documents = [gateway.send() for _ in range(3)]
            eventually(lambda: all(gateway.state(each) == "sent" for each in documents), 60)
        assert "level=error" not in daemon.log.read_text() and gateway.edo("audit", "verify")["ok"]


@pytest.mark.parametrize(
    ("mode", "query", "words"),
    [("statement", "", "pool_mode"), ("transaction", "?options=-c%20a.b%3Dc", "ignore_startup_parameters")],
)
def test_a_pgbouncer_that_cannot_work_is_refused_with_the_setting_to_change(postgresql, tmp_path, mode, query, words):
    with pgbouncer(postgresql(), mode) as url:
        refusal = Gateway(tmp_path, database=url + query).refusal("init")
    assert refusal["code"] == "bad_settings" and words in refusal["message"]


def test_a_writer_behind_pgbouncer_waits_for_the_lock_only_so_long(postgresql, tmp_path, monkeypatch):
    monkeypatch.setattr("gateway.store.database.LOCK_WAIT_SECONDS", 0.1)
    with pgbouncer(postgresql(), "transaction") as url:
        one, other = Database(url, tmp_path), Database(url, tmp_path)
        with one.writing(), pytest.raises(Refusal, match="lock timeout"), other.writing():
            pass
        one.close(), other.close()


def test_no_prepared_statement_is_left_in_a_poolers_session(postgresql, tmp_path):
    with pgbouncer(postgresql(), "transaction") as url, closing(Database(url, tmp_path)) as database:
        with database.writing() as session:
            ask = session.connection().exec_driver_sql
            counts = {ask("SELECT count(*) FROM pg_prepared_statements").scalar() for _ in range(9)}
        assert counts == {0}

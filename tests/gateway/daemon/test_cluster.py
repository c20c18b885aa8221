import hashlib
import shutil
import time
from contextlib import ExitStack

import pytest

from gateway.errors import Refusal
from gateway.store import jobs
from tests.support import load
from tests.support.gateway import ENCRYPTED, PUBLIC, TO_CFR, Gateway, eventually
from tests.support.relay import STALL
from tests.support.servers import s3_server


def test_one_of_three_nodes_is_killed_in_the_middle_of_a_batch(make_gateway, relay):
    first = make_gateway(shared=True)
    first.configure("gateway", processes=1)
    first.configure("mail", connections=1)
    first.configure("alerts", to="duty@ats.example")
    first.configure("storage", url=first.folder / "shared-blobs")
    first.set_up()
    nodes = [first, *(Gateway(first.folder.with_name(name)) for name in ("second", "third"))]
    for each in nodes[1:]:
        shutil.copytree(first.path, each.path)
    relay.before_reply = lambda: time.sleep(0.01)
    with ExitStack() as stack:
        daemons = [stack.enter_context(each.daemon()) for each in nodes]
        eventually(lambda: first.sql("SELECT count(*) FROM procrastinate_workers") == [(18,)])
        accepted = first.edo("send", "--manifest", load.manifest(first, 200))["accepted"]
        victim = eventually(lambda: next((each for each in daemons if "event=sent" in each.log.read_text()), None))
        victim.kill()
        eventually(lambda: not first.edo("queue", "list"))
        documents = [each for each in relay.received if each.addresses != ["duty@ats.example"]]

        relay.rcpt_replies[first.address("CFR")] = ["550 no"]
        failed = first.send(TO_CFR)
        eventually(lambda: [each for each in first.edo("alerts") if failed in each["subject"] and each["mailed_at"]])
        survivors = [each for each in daemons if each is not victim]
        for each in survivors:
            each.terminate()
        assert [each.wait() for each in survivors] == [0, 0]
    logs = [each.log.read_text() for each in survivors]
    assert all("event=sent" in each for each in logs) and any("job_recovered" in each for each in logs)
    alerts = [each for each in relay.received if each not in documents]
    assert len(alerts) == len(first.edo("alerts"))
    relay.received[:] = documents
    load.assert_each_got_its_own(first, relay, accepted)
    assert first.edo("audit", "verify")["ok"]


def test_the_job_is_queued_in_the_accepting_transaction(make_gateway, monkeypatch):
    gateway, enqueue = make_gateway(shared=True).set_up(), jobs.enqueue
    with monkeypatch.context() as dying, pytest.raises(ZeroDivisionError):
        dying.setattr(jobs, "enqueue", lambda *arguments: enqueue(*arguments) or 1 / 0)
        gateway.send()
    counts = "SELECT (SELECT count(*) FROM document), (SELECT count(*) FROM procrastinate_jobs)"
    assert gateway.sql(counts) == [(0, 0)]
    gateway.send()
    assert gateway.sql(counts) == [(1, 1)]


def test_a_node_shares_its_connections_among_its_processes(make_gateway, relay):
    gateway = make_gateway(shared=True).set_up()
    gateway.configure("gateway", processes=2)
    gateway.configure("mail", connections=2)
    relay.data_replies = [STALL]  # so the process that takes one document cannot also send the other
    documents = gateway.send(), gateway.send()
    with gateway.daemon():
        eventually(lambda: sorted(map(gateway.state, documents)) == ["queued", "sent"])


def test_a_node_outlives_losing_its_connections(make_gateway, relay):
    gateway = make_gateway(shared=True).set_up()
    with gateway.daemon(EDO_GATEWAY__PROCESSES="1"):
        eventually(lambda: gateway.sql("SELECT count(*) FROM procrastinate_workers") == [(6,)])
        gateway.sql(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity "
            "WHERE datname = current_database() AND pid <> pg_backend_pid()"
        )
        document_id = gateway.send()
        eventually(lambda: gateway.state(document_id) == "sent")


CUT_ONCE = """
CREATE SEQUENCE cuts;
CREATE FUNCTION cut() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    IF old.task_name = '{task}' AND nextval('cuts') = 1 THEN
        PERFORM pg_terminate_backend(pg_backend_pid()), pg_sleep(5);
    END IF;
    RETURN old;
END $$;
CREATE TRIGGER cut BEFORE DELETE ON procrastinate_jobs FOR EACH ROW EXECUTE FUNCTION cut()
"""


@pytest.mark.parametrize("task", ["outbox", jobs.TASK])
def test_the_end_of_a_job_is_recorded_although_the_connection_is_lost_at_that_moment(make_gateway, task):
    gateway = make_gateway(shared=True).set_up()
    gateway.sql(CUT_ONCE.format(task=task))
    gateway.send()
    with gateway.daemon() as daemon:
        eventually(lambda: gateway.sql("SELECT last_value FROM cuts")[0][0] > 1, 30)
    assert "store_unavailable" in daemon.log.read_text()


def test_a_node_that_freezes_while_writing_loses_the_lock(make_gateway, monkeypatch):
    gateway = make_gateway(shared=True).set_up()
    monkeypatch.setattr("gateway.store.database.SILENT_SECONDS", 2)
    with gateway.home() as frozen, pytest.raises(Refusal, match="database cannot be used"), frozen.change() as change:
        change.record("never.committed", "home")
        document_id = gateway.send()
    assert gateway.state(document_id) == "queued" and gateway.edo("audit", "log", "--action", "never.committed") == []


def test_a_database_in_another_encoding_is_refused(tmp_path, postgresql):
    gateway = Gateway(
        tmp_path, database=postgresql("ENCODING 'SQL_ASCII' LOCALE 'C' LOCALE_PROVIDER libc TEMPLATE template0")
    )
    assert "ENCODING 'UTF8'" in gateway.refusal("init")["message"]


def test_a_sqlite_home_moves_to_postgresql_and_s3(make_gateway, relay, clock, tmp_path):
    old = make_gateway(shared=False).set_up()
    old.amend(ENCRYPTED, "--retention", "1 год")
    expiring, public = old.send(ENCRYPTED), old.send(PUBLIC, file=(file := old.file(PUBLIC)))
    old.serve()
    queued = old.send(TO_CFR, "--contract", "A")
    old.edo("backup", tmp_path / "backup.tar", "--with-keys")
    with s3_server("archive") as (storage, s3):
        new = make_gateway(folder="new", shared=True)
        new.configure("storage", **storage)
        assert new.edo("restore", tmp_path / "backup.tar")["ok"]
        for question in (["audit", "receipts"], ["audit", "retention"], ["party", "list"], ["form", "list"]):
            assert new.edo(*question) == old.edo(*question)
        assert new.edo("audit", "log")[1:] == old.edo("audit", "log")
        assert new.serve()["sent"] == 0 and new.edo("queue", "resume") and new.serve()["sent"] == 1
        assert new.state(queued) == "sent" and new.stored_files() == []
        with new.site() as site:
            assert site.get(f"/api/v1/documents/{public}/content").content == file.read_bytes()

        before = s3.list_objects_v2(Bucket="archive")["KeyCount"]
        clock.advance(days=400)
        assert new.edo("archive", "purge", "--confirm")["documents"] == [expiring]
        assert s3.list_objects_v2(Bucket="archive")["KeyCount"] == before - 2 + 1  # its file and message; the act
        assert new.edo("audit", "verify")["ok"]
        digest = hashlib.sha256(file.read_bytes()).hexdigest()
        s3.put_object(Bucket="archive", Key=f"edo/{digest[:2]}/{digest}", Body=b"forged")
        assert [each["code"] for each in new.edo("audit", "verify", status=1)["problems"]] == ["blob_damaged"]
    assert new.refusal("send", new.file(), "--form", TO_CFR)["code"] == "storage_unavailable"

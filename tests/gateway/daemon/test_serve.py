import signal

import httpx

from tests.support.gateway import PUBLIC, eventually
from tests.support.relay import STALL


def test_the_daemon_sends_serves_stands_alone_and_stops_on_sigterm(gateway, relay):
    with gateway.daemon() as daemon:
        assert httpx.get(f"{daemon.site}/healthz", trust_env=False).status_code == 200
        assert gateway.refusal("serve", "--until-idle")["code"] == "daemon_running"
        document_id = gateway.send()
        eventually(lambda: gateway.state(document_id) == "sent")
        daemon.send_signal(signal.SIGTERM)
        assert daemon.wait(60) == 0
    assert document_id in daemon.log.read_text() and "Traceback" not in daemon.log.read_text()
    assert gateway.serve()["sent"] == 0


def test_a_stalled_relay_holds_up_neither_the_site_nor_the_stop(gateway, relay):
    relay.data_replies = [STALL]
    mailed = gateway.send()
    with gateway.daemon() as daemon:
        eventually(lambda: relay.offered)
        published = gateway.send(PUBLIC)
        eventually(lambda: gateway.state(published) == "published")
        daemon.send_signal(signal.SIGTERM)
        assert daemon.wait(60) == 0
    assert gateway.state(mailed) == "queued"
    gateway.serve()
    assert gateway.state(mailed) == "sent" and relay.offered[0] == relay.offered[1]


def test_a_stop_that_drags_on_is_forced_and_loses_nothing(gateway, relay, monkeypatch):
    python, _, _, *options = gateway.command_line()
    impatient = (
        "import gateway.daemon.serve as s; s.LONGEST_STOP_SECONDS = 0; from gateway.cli.main import main; main()"
    )
    monkeypatch.setattr(gateway, "command_line", lambda command: [python, "-c", impatient, *options, command])
    relay.data_replies = [STALL]
    document_id = gateway.send()
    with gateway.daemon(EDO_GATEWAY__PROCESSES="1") as daemon:
        eventually(lambda: relay.offered)
        daemon.send_signal(signal.SIGTERM)
        assert daemon.wait(60) == 1 and "stop_forced" in daemon.log.read_text()
    gateway.serve()
    assert gateway.state(document_id) == "sent"


def test_a_busy_port_is_a_refusal(gateway, relay):
    gateway.configure("http", port=relay.port)
    assert gateway.refusal("serve")["code"] == "port_unavailable"


def test_a_mistyped_role_stops_the_start(gateway):
    gateway.configure("gateway", role="atss")
    assert "atss" in gateway.refusal("serve", "--until-idle")["message"]

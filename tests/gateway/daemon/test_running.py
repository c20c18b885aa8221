"""The doctor, the metrics, and each file in config/ under the program that it is for."""

import json
import re
import signal
import ssl
import subprocess
import sys
from urllib.parse import quote

import httpx
import pytest

from tests.support import needs, pki
from tests.support.gateway import PRIVATE, TO_CFR, authority, eventually, free_port, holder, is_listening
from tests.support.servers import running

CONFIG = needs.ROOT / "config"
SECRET = "a secret of some length"


def run(*line, **options):
    done = subprocess.run([needs.program(line[0]), *map(str, line[1:])], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_the_doctor_names_each_fault_with_its_remedy(gateway):
    assert gateway.edo("doctor")["ok"]
    gateway.edo("key", "retire", gateway.edo("key", "list")[0]["id"])
    gateway.configure("mail", port=free_port())
    failed = [each for each in gateway.edo("doctor", status=1)["checks"] if each["status"] == "failed"]
    assert [each["name"] for each in failed] == ["catalog", "relay"] and all(each["remedy"] for each in failed)
    assert "1.3.6.1.4.1.18545.1.2.1.7" in failed[0]["detail"]
    with pytest.MonkeyPatch.context() as shell:
        shell.setenv("EDO_MAIL__PROT", "25")
        assert "mail.prot" in gateway.edo("doctor", status=1)["checks"][0]["detail"]


def test_metrics_logs_and_alert_rules(gateway, relay):
    relay.data_replies = ["550 no", "451 later"]
    gateway.configure("mail", connections=1, password="hunter2")
    failed, _ = gateway.send(TO_CFR), gateway.send(TO_CFR)
    with gateway.daemon() as daemon:
        metrics = eventually(
            lambda: (
                (text := httpx.get(f"{daemon.site}/metrics").text)
                and 'aspmailer",outcome="deferred"} 1' in text
                and text
            )
        )
        assert httpx.get(f"{daemon.site}/readyz").status_code == 200
    for line in ('edo_queue_depth{channel="aspmailer"} 1', 'aspmailer",outcome="failed"} 1', "edo_deliveries_failed 1"):
        assert line in metrics
    assert f"document={failed}" in daemon.log.read_text() and "hunter2" not in daemon.log.read_text()
    assert all(f"# HELP {name} " in metrics for name in re.findall(r"edo_\w+", (CONFIG / "alerts.yml").read_text()))
    rules = (CONFIG / "alerts.yml").read_text().count("- alert:")
    assert f"{rules} rules found" in run("promtool", "check", "rules", CONFIG / "alerts.yml")


def test_the_systemd_unit_is_valid_and_hardened(tmp_path):
    unit = tmp_path / "edo.service"
    unit.write_text((CONFIG / "edo.service").read_text().replace("/opt/edo/bin/edo serve", f"{sys.executable} serve"))
    assert "edo.service" not in run("systemd-analyze", "verify", unit)
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


def test_a_client_certificate_is_believed_only_through_nginx(gateway, tmp_path):
    nginx, port = needs.program("nginx"), free_port()
    document_id = gateway.send(PRIVATE)
    gateway.serve()
    gateway.configure("http", proxies=["127.0.0.1"], proxy_secret=SECRET)
    certificate, key = gateway.pair("site")
    with gateway.site() as site:
        front = (CONFIG / "nginx.conf").read_text()
        local = {
            "listen 443": f"listen 127.0.0.1:{port}",
            "/etc/edo/site.crt": certificate,
            "/etc/edo/site.key": key,
            "CHANGE-ME": SECRET,
            "http://127.0.0.1:8080": site.base_url,
        }
        for example, value in local.items():
            front = front.replace(example, str(value))
        folders = "".join(
            f"{each}_temp_path {tmp_path}/{each};" for each in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        main = f"daemon off; master_process off; pid {tmp_path}/pid; events {{}}"
        main += f"http {{ access_log off; {folders}\n{front}}}"
        with running(nginx, "-e", tmp_path / "error.log", "-c", gateway.write("nginx.conf", main.encode())):
            eventually(lambda: is_listening(port), 20)
            header = {"X-EDO-Client-Cert": quote(holder("rsa", "SEVERGEN").certificate.pem)}

            def through_nginx(name, path=f"/private/{document_id}", headers=None):
                tls = ssl._create_unverified_context()  # the test's site certificate names no host
                if name:
                    tls.load_cert_chain(*gateway.pair(name))
                return httpx.get(f"https://127.0.0.1:{port}{path}", verify=tls, headers=headers).status_code

            assert [through_nginx(name) for name in ("SEVERGEN", "VOLGSBYT", "STRANGER", None)] == [200, 404, 401, 401]
            assert through_nginx(None, headers=header) == 401 and through_nginx(None, "/metrics") == 404
            assert site.get("/private/", headers=header).status_code == 401
            elsewhere = httpx.Client(transport=httpx.HTTPTransport(local_address="127.0.0.2"))
            assert (
                elsewhere.get(f"{site.base_url}/private/", headers=header | {"X-EDO-Proxy-Secret": SECRET}).status_code
                == 401
            )
            gateway.edo(
                "trust", "add", gateway.write("ca.crl", pki.crl(authority("rsa").root, holder("rsa", "SEVERGEN")))
            )
            assert through_nginx("SEVERGEN") == 401


def test_the_demo_can_stay_up(tmp_path):
    line = [sys.executable, "-m", "gateway", "demo", "--serve", "--json"]
    with running(
        *line, stdout=subprocess.PIPE, cwd=needs.ROOT, env={"TMPDIR": str(tmp_path), "PYTHONUTF8": "1"}
    ) as demo:
        told = json.loads(b"".join(iter(demo.stdout.readline, b"}\n")) + b"}")
        for each in told["logins"]:
            with httpx.Client() as client:
                client.post(
                    f"{told['site']}/auth",
                    data={"partcode": each["party"] or "", "username": each["login"], "password": each["password"]},
                )
                assert "SEVERGEN" in client.get(each["page"]).raise_for_status().text
        demo.send_signal(signal.SIGINT)
        assert demo.wait() == 0


def test_shell_completion():
    asked = {"_EDO_COMPLETE": "complete_bash", "COMP_WORDS": "edo audit re", "COMP_CWORD": "2"}
    done = subprocess.run([sys.executable, "-m", "gateway"], env=asked, cwd=needs.ROOT, capture_output=True, text=True)
    assert done.stdout.split() == ["receipts", "retention"]

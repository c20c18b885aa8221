"""Uses every command and API route of a gateway once, and writes down what it was offered and answered.

It runs as a script, against whichever edo-gateway is first on PYTHONPATH: an old release, or the working tree.
The folder that it is given holds the inputs, and receives the home, a backup, a checkpoint, packs and report.json.
"""

import json
import os
import re
import shlex
import sys
import tomllib
from datetime import UTC, datetime, timedelta
from enum import EnumType
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import get_args

import httpx
import typer
from cryptography.hazmat.primitives import serialization
from typer.testing import CliRunner

from gateway.cli.main import app
from gateway.clock import Clock
from gateway.daemon.http import serving
from gateway.home import Home
from gateway.web.app import create_app

MAILED, PRIVATE = "DPMH_REESTR_FACT_LIAB_CON", "DPMH_REESTR_FINE_LIMIT_PART"
ENCRYPTED = "DPMH_REESTR_AVANS_LIAB_PART_CON"
PERIOD = f"{datetime.now(UTC):%Y-%m}"

answers, listings = {}, {}

# Each command would otherwise build the command line anew, and test the primes of the same RSA key.
typer.testing._get_command = cache(typer.testing._get_command)
serialization.load_pem_private_key = cache(serialization.load_pem_private_key)


def edo(line, status=0):
    result = CliRunner().invoke(app, ["--home", "home", *shlex.split(line), "--json"], catch_exceptions=False)
    assert result.exit_code == status, (line, result.output)
    answer = json.loads(result.stdout)
    answers[f"{len(answers)} edo {line}"] = answer
    return answer


def set_up():
    past = "--from 2020-01-01 --backdate"
    edo("init")
    edo("trust add ca.crt"), edo("trust add ca.crl")
    edo(f"trust remove {edo('trust add other-ca.crt')[0]['id']}")
    edo(f"key retire {edo('key add --cert old.crt --key old.key')['id']}")
    edo("key add --cert ATS.crt --key ATS.key")
    edo("party add SEVERGEN --role participant --name Север --email edo@severgen.example --cert SEVERGEN.crt")
    edo("party import parties.csv"), edo("party update CFR --name ЦФР"), edo("party disable VOLGSBYT")
    edo("group add north SEVERGEN VOLGSBYT"), edo("group remove north VOLGSBYT")
    edo("deadline add after-a-claim --kind working_days_after_event --n 3")
    edo(f"form add CLAIM {past} --like {MAILED} --deadline after-a-claim")
    edo(f"form add SHORT {past} --like {MAILED} --deadline none --retention '1 день'")
    edo(f"form add METER {past} --like {MAILED} --deadline none --format xml --sender participant --recipient ats")
    edo(f"form amend {PRIVATE} {past} --confirm"), edo("form retire CLAIM --from 2090-01-01")
    edo("catalog export --output catalog.csv"), edo("catalog import catalog.csv --from 2090-01-01 --dry-run")
    edo("calendar import calendar.json")
    edo("deadline event after-a-claim --on " + str(Clock().today()))
    edo(f"deadline waive CLAIM --event {Clock().today()} --reason none")


def exchange():
    bounced = edo(f"send 1.xls --form {MAILED} --period {PERIOD} --contract D-1 --key first")["id"]
    encrypted = edo(f"send 2.xls --form {ENCRYPTED} --to SEVERGEN --period {PERIOD}")["id"]
    confirmed = edo(f"send 3.xls --form {PRIVATE} --to SEVERGEN")["id"]
    withdrawn = edo(f"send 4.xls --form {PRIVATE} --to SEVERGEN")["id"]
    edo(f"cancel {edo(f'send 5.xls --form {MAILED}')['id']}")
    edo("send --manifest manifest.csv", status=1), edo("send 1.xls --form NO_SUCH_FORM", status=1)
    edo("queue list"), edo("queue pause"), edo("queue resume"), edo("serve --until-idle")
    edo(f"send 7.xls --form {ENCRYPTED} --to SEVERGEN --replaces {encrypted}")

    message_id = edo(f"show {bounced}")["deliveries"][0]["evidence"][-1]["message_id"]
    bounce = f"From: mailer-daemon@mx.example\nX-Failed-Recipients: edo@cfr.example\n\n550 No\nMessage-ID: {message_id}"
    Path("bounce.eml").write_text(bounce)
    edo("receive bounce.eml"), edo(f"retry {bounced}")
    edo(f"receipt make 3.xls --document {confirmed} --cert SEVERGEN.crt --key SEVERGEN.key --output receipt.eml")
    edo("receive receipt.eml")
    incoming = edo("receive document.eml")["document"]
    stray = edo("receive stray.eml")["id"]
    edo(f"quarantine save {stray} --output saved.eml"), edo(f"quarantine replay {stray}", status=1)
    edo(f"quarantine dismiss {stray}"), edo("receive stray.eml")
    edo("serve --until-idle")
    use_the_api(withdrawn)
    edo(f"withdraw {withdrawn}")
    edo("verify 1.xls --signature 1.xls.sig"), edo("decrypt envelope.p7m --output opened")
    return {"bounced": bounced, "encrypted": encrypted, "confirmed": confirmed, "incoming": incoming}


def use_the_api(document):
    party, operator = (edo(f"token add {who}")["token"] for who in ("--party SEVERGEN", "--role operator"))
    edo(f"token revoke {edo('token add --role auditor')['id']}")
    edo("login add olga --role operator"), edo("login reset olga"), edo("login disable olga")
    Path("token").write_text(party)
    home = Home.open(Path("home"), "test")
    with (
        serving(create_app(home), "127.0.0.1", 0) as address,
        httpx.Client(base_url=address, trust_env=False, timeout=60) as site,
    ):

        def call(method, path, token, **options):
            response = site.request(method, path, headers={"Authorization": f"Bearer {token}"}, **options)
            body = response.json() if response.headers["Content-Type"] == "application/json" else None
            answers[f"{len(answers)} {method} {path}"] = {f"HTTP {response.status_code}": body}

        for token in (party, operator):
            for path in ("", f"/{document}/content", f"/{document}/signature", f"/{document}", "/none"):
                call("GET", f"/api/v1/documents{path}", token)
        call("POST", f"/api/v1/documents?form={MAILED}&filename=8.xls", operator, content=Path("8.xls").read_bytes())
        for path in ("/healthz", "/readyz", "/public/", "/private/", f"/nreport?fid={document}", "/soap?wsdl"):
            call("GET", path, party)
        for page in ("", "calendar", "documents", f"documents/{document}", "catalog", "retention", "quarantine"):
            call("GET", f"/console/{page}", operator)
        metrics = re.findall(r"^# TYPE (.*)", site.get("/metrics").text, re.MULTILINE)
        answers[f"{len(answers)} GET /metrics"] = dict.fromkeys(metrics)
    home.close()


def keep(documents):
    edo("contract terminate D-1 --on 2089-01-01"), edo("contract reopen D-1"), edo("contract import contracts.csv")
    edo(f"contract link D-2 --document {documents['bounced']}")
    edo(f"hold release {edo('hold add --party CFR --reason old')['id']}")
    edo(f"hold add --document {documents['encrypted']} --reason court")
    edo("archive purge"), edo("archive purge --confirm"), edo("archive act 1 --output act.html")
    for name, document in documents.items():
        edo(f"audit export {document} --output pack-{name}.zip")
    edo("verify pack-confirmed.zip")
    edo("audit checkpoint --output checkpoint.json"), edo("audit verify --checkpoint checkpoint.json")
    edo("backup backup.tar --with-keys")


def read_everything():
    """Lists what the home holds. A later release must list the same from that home."""
    names = ("key", "trust", "party", "group", "token", "login", "contract", "quarantine", "queue", "form")
    lines = [*(f"{name} list" for name in names), "hold list --all", "alerts", "archive acts", "deadline rules"]
    lines += ["party show SEVERGEN", "form show METER", f"form history {PRIVATE}", "calendar show 2090"]
    lines += ["catalog diff 2018-09-30 2018-10-01", f"deadline due {MAILED} --period 2027-01"]
    lines += [f"deadline list --period {PERIOD}", "audit log --action document.accepted"]
    lines += [f"audit {name}{how}" for name in ("receipts", "retention", "deadlines") for how in ("", " --summary")]
    lines += [f"show {each['id']}" for each in edo("audit receipts")]
    listings.update({line: edo(line) for line in lines})
    edo("audit log --summary"), edo("catalog lint"), edo("doctor")


def commands(command, name="edo"):
    """Each command with its options and arguments."""
    if hasattr(command, "list_commands"):
        for each in command.list_commands(None):
            yield from commands(command.get_command(None, each), f"{name} {each}")
        return
    options = {
        flag: {"required": each.required, "choices": choices(each.type_descriptor.annotation)}
        for each in command.params
        for flag in (*each.opts, *each.secondary_opts)
        if flag.startswith("-")
    }
    yield name, options


def choices(annotation):
    values = annotation if isinstance(annotation, EnumType) else get_args(annotation)
    return sorted(each for each in values if isinstance(each, str))


def routes():
    home = Home.open(Path("home"), "test")
    routers = create_app(home).state.routers
    home.close()
    return sorted(
        f"{method} {re.sub('{.*?}', '{}', route.path)}"
        for router in routers
        for route in router.routes
        for method in route.methods
    )


def settings():
    annotated = re.sub(r"^#(?=[\w[])", "", (files("gateway") / "edo.toml").read_text(), flags=re.MULTILINE)
    return sorted(f"{section}.{key}" for section, keys in tomllib.loads(annotated).items() for key in keys)


def main():
    os.chdir(sys.argv[1])
    real_now = Clock.now
    Clock.now = lambda _: datetime.now(UTC) - timedelta(days=3)  # so that one document has expired by today
    set_up()
    expired = edo("send 9.xls --form SHORT")["id"]
    edo("serve --until-idle")
    Clock.now = real_now
    documents = exchange() | {"destroyed": expired}
    keep(documents)
    read_everything()
    result = CliRunner().invoke(app, ["--home", "restored", "restore", "backup.tar", "--json"])
    answers["edo restore"] = json.loads(result.stdout)
    if "--demo" in sys.argv:
        edo("demo")["notes"].clear()  # they say what this machine lacks, and a later release may need less
    report = {
        "answers": answers,
        "listings": listings,
        "commands": dict(commands(typer.main.get_command(app))),
        "routes": routes(),
        "settings": settings(),
    }
    Path("report.json").write_text(json.dumps(report, ensure_ascii=False, indent=1))


if __name__ == "__main__":
    main()

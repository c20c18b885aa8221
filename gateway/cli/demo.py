"""edo demo"""

import sys
from typing import Annotated, Any

import typer

from gateway.cli.audit_deliveries import RECEIPT_COLUMNS
from gateway.cli.command import Call, command
from gateway.cli.replies import Reply, Table

commands = typer.Typer()


@command(commands, "demo")
def demo(
    call: Call,
    keep_up: Annotated[bool, typer.Option("--serve", help="Leave the site up, and say how to sign in.")] = False,
) -> Reply:
    """Send a small month over every channel in a scratch home, and open it as the recipients would."""
    from gateway.daemon.logs import configure_logging
    from gateway.daemon.serve import serve
    from gateway.demo.month import demo_market, run_demo
    from gateway.demo.tour import prepare_tour

    configure_logging(quiet=True)
    with demo_market() as (market, mailbox):
        report = run_demo(market, mailbox)
        if not keep_up:
            return _told(report)
        logins = prepare_tour(market, mailbox)
        serve(market.home, started=lambda site: _invite(report, logins, site, call.as_json))
    raise typer.Exit


def _invite(report: dict[str, Any], logins: list[dict[str, Any]], site: str, as_json: bool) -> None:
    rows = [each | {"page": f"{site}/{'private' if each['party'] else 'console'}/"} for each in logins]
    table = Table(rows, {"page": "page", "participant code": "party", "login": "login", "password": "password"})
    text: list[Any] = [
        *_told(report).text,
        "",
        f"The site is up until Ctrl-C. The open section is {site}/public/",
        "",
        table,
    ]
    Reply(report | {"site": site, "logins": rows}, text).show(as_json)
    sys.stdout.flush()


def _told(report: dict[str, Any]) -> Reply:
    home, first = report["home"], report["opened"][0]
    opened = {name: name for name in ("file", "party", "channel", "decrypted", "signed_by")}
    return Reply(
        report,
        [
            f"Made a scratch home and a test CA: {report['algorithms']}.",
            *report["notes"],
            f"Sent {len(report['opened'])} documents for {report['period']}. Each recipient opened its own, "
            "checked the signature and got the very bytes that were submitted:",
            "",
            Table(report["opened"], opened),
            "",
            "What the auditor sees (`edo audit receipts`):",
            "",
            Table(report["receipts"], RECEIPT_COLUMNS),
            "",
            "The next deadline that the calendar moves (`edo deadline list`):",
            "  {form} for {period} is due on {due}. {explanation}".format(**report["deadline"]),
            "",
            "Where to look next:",
            f"  export EDO_HOME={home}",
            f"  edo show {first['id']}",
            f"  edo form show {first['form']}",
            "  edo audit verify",
            "  edo demo --serve    # the same, with the site and the console left up",
            f"The mail as received and the test keys are in {report['folder']}. Delete it when you are done.",
        ],
    )

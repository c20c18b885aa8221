"""edo demo"""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from gateway.cli.audit_deliveries import RECEIPT_COLUMNS
from gateway.cli.command import Call, command
from gateway.cli.replies import Reply, Table, named
from gateway.language import tr

if TYPE_CHECKING:
    from gateway.demo.report import Report, Tour

commands = typer.Typer()


@command(commands, "demo")
def demo(
    call: Call,
    keep_up: Annotated[bool, typer.Option("--serve", help="Leave the site up, and say how to sign in.")] = False,
) -> Reply:
    """Send a small month over every channel in a scratch home, and open it as the recipients would."""
    from gateway.daemon.logs import configure_logging
    from gateway.demo.month import run_demo
    from gateway.demo.tour import serve_demo

    configure_logging(quiet=True)
    if not keep_up:
        return Reply(report := run_demo(), _report_lines(report))
    serve_demo(started=lambda tour: _show_tour(tour, call.as_json))
    raise typer.Exit


def _show_tour(tour: "Tour", as_json: bool) -> None:
    lines = [
        *_report_lines(tour.report),
        "",
        tr("The site is up until Ctrl-C. The open section is {site}/public/", site=tour.site),
        "",
        Table(tour.logins, {"page": "page", "participant code": "party", "login": "login", "password": "password"}),
    ]
    Reply(tour, lines).show(as_json)
    sys.stdout.flush()


def _report_lines(report: "Report") -> list[object]:
    first, deadline = report.opened[0], report.deadline
    one_of_each_state = {each.delivery.state: each for each in report.receipts}
    return [
        tr("Made a scratch home and a test CA: {algorithms}.", algorithms=report.algorithms),
        *([tr("GOST ran on {library}.", library=report.library)] if report.library else []),
        *report.notes,
        tr("Sent {count} {count:document|documents} for {period}.", count=len(report.opened), period=report.period),
        tr("Each recipient opened its own, checked the signature and got the submitted bytes:"),
        "",
        Table(report.opened, named("form", "party", "channel", "decrypted")),
        "",
        tr("Some of what the auditor sees (`edo audit receipts`):"),
        "",
        Table(one_of_each_state.values(), RECEIPT_COLUMNS),
        "",
        tr("The next deadline that the calendar moves (`edo deadline list`):"),
        tr(
            "{form} for {period} is due on {due}. {explanation}",
            form=deadline.form,
            period=deadline.period,
            due=deadline.due,
            explanation=deadline.explanation,
        ),
        "",
        tr("Where to look next:"),
        f"  export EDO_HOME={report.home}",
        f"  edo show {first.id}",
        f"  edo form show {first.form}",
        "  edo audit verify",
        "",
        tr("`edo demo --serve` does the same, and leaves the site and the console up."),
        tr(
            "The mail as received and the test keys are in {folder}. Delete it when you are done.", folder=report.folder
        ),
    ]

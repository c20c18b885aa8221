"""edo demo"""

import typer

from gateway.cli.audit import RECEIPT_COLUMNS
from gateway.cli.command import Call, command
from gateway.cli.replies import Reply, Table

commands = typer.Typer()


@command(commands, "demo")
def demo(call: Call) -> Reply:
    """Send a small month over every channel in a scratch home, and open it as the recipients would."""
    from gateway.daemon.logs import configure_logging
    from gateway.demo.month import run_demo

    configure_logging(quiet=True)
    report = run_demo()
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
            f"The mail as received and the test keys are in {report['folder']}. Delete it when you are done.",
        ],
    )

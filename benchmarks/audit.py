"""The first page of every audit query and console list, over a large archive: python -m benchmarks.audit --help"""

import argparse
import multiprocessing
import secrets
import statistics
import tempfile
import time
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks.large_home import FORM, NOW, build
from benchmarks.measuring import Cost, edo, machine

PAGE, TARGET_SECONDS = 100, 1
MONTH = f"{NOW - timedelta(days=700):%Y-%m}"
FILTERS = [
    "",
    f"--form {FORM}",
    "--party P0000123",
    f"--period {MONTH}",
    f"--since {MONTH}-01 --until {MONTH}-07",
    "--state failed",
    "--state sent",
    "--state withdrawn",
    "--contract C00777",
    "--digest 00000000000000",
    f"--form {FORM} --party P0000123 --period {MONTH}",
    f"--form {FORM} --state published",
    "--party P0000123 --state failed",
]
QUERIES = [
    *(f"{listing} {each}" for listing in ("receipts", "retention", "log") for each in FILTERS),
    "receipts --unconfirmed",
    *(f"retention --status {each}" for each in ("retained", "open", "held", "expired", "destroyed")),
    "retention --expires next-quarter",
    "retention --unlinked",
    "log --action hold.placed",
    "log --actor nobody",
    *(f"deadlines {each}" for each in FILTERS if "--state" not in each),
    *(f"deadlines --state {each}" for each in ("upcoming", "due", "met", "met_late", "overdue", "waived")),
]
COMMANDS = [*(f"{each} --limit {PAGE}" for each in QUERIES), f"completeness --form {FORM} --period {MONTH}"]
WEB_FILTERS = [
    "",
    f"form={FORM}",
    "party=P0000123",
    f"period={MONTH}",
    f"since={MONTH}-01&until={MONTH}-07",
    "state=failed",
    f"form={FORM}&state=published",
]
PAGES = [
    "/console/",
    *(f"/console/{name}?{each}" for name in ("documents", "receipts", "terms", "journal") for each in WEB_FILTERS),
    *(f"/console/deadlines?{each}" for each in WEB_FILTERS if "state=" not in each),
    "/console/deadlines?status=overdue",
    *(f"/console/terms?status={each}" for each in ("retained", "open", "held", "expired", "destroyed")),
    "/console/journal?action=delivery.retried",
    "/console/journal?actor=nobody",
    f"/console/month?form={FORM}&period={MONTH}",
    "/console/retention",
    "/console/calendar",
    "/console/parties",
    "/console/parties/P0000123",
    "/console/quarantine",
]
SUMMARY_PAGE = "/console/retention?count=true"
CALLERS = ("--role auditor", "--role submitter", "--party P0000123", "--party CFR")
OF_EACH_CALLER = ("/api/v1/events", "/api/v1/documents")


class Table:
    """Prints the median of several runs of each thing that is wanted."""

    def __init__(self, runs: int, only: str) -> None:
        self._runs, self._only = runs, only
        self.seconds: list[float] = []

    def add(self, title: str, run: Callable[[], Cost]) -> None:
        if self._only in title:
            costs = [run() for _ in range(self._runs)]
            seconds, cpu = (statistics.median(getattr(each, name) for each in costs) for name in ("seconds", "cpu"))
            self.seconds.append(seconds)
            print(f"{seconds:6.2f} {cpu:6.2f}  {title}", flush=True)


def fetch(site: Any, address: str, headers: dict[str, str]) -> Cost:
    started, cpu = time.perf_counter(), time.process_time()
    site.get(address, headers=headers).raise_for_status()
    return Cost(time.perf_counter() - started, 0, time.process_time() - cpu)


def time_pages(folder: Path, table: Table, whole: bool) -> None:
    """The site is served from this process, with no daemon, whose tasks would change the home."""
    from tests.support.gateway import Gateway

    gateway = Gateway(folder)
    with gateway.site() as site:
        site.post("/auth", data=gateway.login(f"bench{secrets.token_hex(4)}", "--role", "auditor")).raise_for_status()
        for address in PAGES:
            table.add(address, partial(fetch, site, address, {}))
        for caller in CALLERS:
            headers = gateway.bearer(*caller.split())
            for address in OF_EACH_CALLER:
                table.add(f"{address} with a token of {caller}", partial(fetch, site, address, headers))
        if whole:
            Table(1, "").add(SUMMARY_PAGE, partial(fetch, site, SUMMARY_PAGE, {}))


def time_whole_listings(folder: Path) -> None:
    exports = [f"receipts --output {folder}/all.csv", f"retention --output {folder}/all.xlsx", "log --json"]
    for whole in ("receipts --summary", "retention --summary", *exports):
        cost = edo(folder / "home", "audit", *whole.split())
        title = whole.replace(f"{folder}/", "")
        print(f"{cost.seconds:6.1f} {cost.cpu:6.1f}  audit {title}: {cost.mib:.0f} MiB", flush=True)


def main(options: argparse.Namespace, folder: Path) -> None:
    home, table = folder / "home", Table(options.runs, options.only)
    if not home.exists():
        (builder := multiprocessing.Process(target=build, args=(folder, options.documents))).start()
        builder.join()
        if builder.exitcode:
            raise SystemExit(f"The home was not built. Remove {home} before trying again.")
    print(f"On {machine()}. Seconds of wall time and of CPU, the median of {options.runs}.")
    Table(options.runs, "").add("starting up", partial(edo, home, "audit", "log", "--limit", 1))
    for command in COMMANDS:
        table.add(f"audit {command}", partial(edo, home, "audit", *command.split(), "--json"))
    if options.whole:
        time_whole_listings(folder)
    time_pages(folder, table, options.whole)  # last, because a child's peak memory counts from its parent's
    slow = sum(each >= TARGET_SECONDS for each in table.seconds)
    print(f"{slow} of {len(table.seconds)} first pages took {TARGET_SECONDS} s or more.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--documents", type=int, default=1_000_000, help="how many a new home gets")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="build the home there, or use the one that is")
    parser.add_argument("--only", default="", metavar="TEXT", help="time only what has this text in its title")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--whole", action="store_true", help="also time the summaries and the exports of everything")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(given, given.keep or Path(scratch))

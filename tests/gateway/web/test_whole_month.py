"""A whole month in Chromium, against the running daemon. After the set-up nobody runs a command."""

import smtplib
import zipfile
from dataclasses import replace

from formcatalog.columns import as_cells
from formcatalog.dates import Period
from gateway.clock import Clock
from gateway.templating import month_text, russian
from signing.cms.verification import verify_detached
from tests.support.gateway import ENCRYPTED, FORMS, PRIVATE, eventually, free_port
from tests.support.mail_reports import report
from tests.support.tables import as_docx

TODAY = Clock().today()
MONTH = Period.of(TODAY)
NEW_FORM = "DPMH_REPORT_PENALTY_PART"
NEWCOMER, MISTYPED, RIGHT = "АО «Уральская энергия»", "edo@uralenrg.example", "edo@uralenerg.example"
FAILED, SENT = russian("failed", "state"), russian("sent", "state")


def test_a_whole_month_is_done_in_the_browser(browser, gateway, relay):
    operator, auditor = gateway.login("olga", "--role", "operator"), gateway.login("ivan", "--role", "auditor")
    gateway.configure("inbound", port=(listener := free_port()))
    registers = [file_for(gateway, party, ENCRYPTED) for party in ("SEVERGEN", "VOLGSBYT", "URAL")]
    penalties = file_for(gateway, "URALENRG", NEW_FORM)

    with gateway.daemon() as daemon:
        browser.sign_in(f"{daemon.site}/console/", operator)
        import_the_amendment(browser, gateway)
        participant = add_the_party(browser, gateway)
        send_the_batch(browser, [*registers, penalties])
        bounce(mail_to(relay, MISTYPED), listener)
        find_the_bounce_and_mend_the_address(browser, registers[2])
        retry_and_see_the_month_complete(browser, registers[2])
        assert mail_to(relay, RIGHT) and len(relay.received) == 4
        browser.press("Sign out")

        browser.sign_in(f"{daemon.site}/private/", participant)
        download_the_month(browser, penalties)
        browser.press("Sign out")

        browser.sign_in(f"{daemon.site}/console/", auditor)
        export_the_pack(browser, penalties)
        see_who_did_it(browser)
    assert not [each for each in browser.driver.get_log("browser") if each["source"] in ("security", "javascript")]


def import_the_amendment(browser, gateway):
    rows = [
        as_cells(replace(FORMS[ENCRYPTED], retention="10 лет")),
        as_cells(replace(FORMS[PRIVATE], code=NEW_FORM, title="Отчет о неустойках")),
    ]
    heading = f"Дата вступления в силу: {TODAY:%d.%m.%Y}"
    table = as_docx(
        [list(rows[0]), *(list(each.values()) for each in rows)],
        edit=lambda document, table: table._tbl.addprevious(document.add_paragraph(heading)._p),
    )
    browser.menu("Catalog")
    browser.press("Upload an amendment")
    browser.fill("The regulator's amendment, or a table of forms", gateway.write("Изменения.docx", table))
    browser.press("See what will change")
    assert (browser.texts("del"), browser.texts("ins")) == ([FORMS[ENCRYPTED].retention], ["10 лет"])
    browser.press("Apply the amendment")
    browser.press("Continue")
    assert NEW_FORM in browser.text()


def add_the_party(browser, gateway):
    browser.menu("Parties")
    browser.press("Add a party")
    browser.fill("Name of the party", NEWCOMER)
    browser.fill("Code", "URALENRG")
    browser.fill("Mail addresses", MISTYPED)
    browser.fill("Certificate", gateway.pair("Уральская энергия")[0])
    browser.press("Save")
    assert browser.text(".facts b") == "Уральская энергия"
    browser.press("Save")
    browser.fill("A new login", "anna")
    browser.press("Issue")
    return {"partcode": "URALENRG", "username": "anna", "password": browser.text("#password")}


def send_the_batch(browser, files):
    """One file's name has URAL, which is nobody's code."""
    browser.menu("Send")
    browser.fill("Files, or a zip of them", *files)
    browser.press("Upload and check")
    assert browser.says("{count} {count:file|files} cannot be sent as {count:it is|they are}.", count=1)
    assert "_URAL_" in browser.text(".batch td")
    browser.fill("Code of the recipient", "URALENRG")
    browser.press("Check again")
    assert not browser.texts(".bad")
    browser.press("Send {count} {count:document|documents}", count=4)
    assert browser.says("Accepted for sending: {count} {count:document|documents}.", count=4)


def find_the_bounce_and_mend_the_address(browser, file):
    browser.menu("Today")
    browser.reload_until(lambda: browser.texts("#failures .badge") == [FAILED])
    browser.press(file.name)
    assert MISTYPED in browser.text(".timeline .bounce")
    browser.press("Correct the address")
    browser.fill("Mail addresses", RIGHT)
    browser.press("Save")


def retry_and_see_the_month_complete(browser, file):
    browser.menu("Month")
    browser.fill("Form code", ENCRYPTED)
    browser.fill("Period", month_text(MONTH))
    browser.press("Show")
    browser.reload_until(lambda: browser.texts("td .badge") == [FAILED, SENT, SENT])
    assert not browser.texts("#complete")
    browser.press("Send the failed ones again")
    browser.press("Confirm")
    browser.reload_until(lambda: browser.texts("#complete"))
    assert browser.texts("td .badge") == [SENT, SENT, SENT]
    browser.menu("Today")
    assert file.name not in browser.text()


def download_the_month(browser, file):
    assert browser.says("You have {count} new {count:document|documents}.", count=1)
    with zipfile.ZipFile(browser.download(month_text(MONTH))) as month:
        assert month.read(file.name) == file.read_bytes()
        assert verify_detached([file.read_bytes()], month.read(f"{file.name}.sig")).name == "ATS"


def export_the_pack(browser, file):
    browser.menu("Audit")
    browser.press(file.name)
    assert browser.text("#state") == russian("delivered", "state")
    with zipfile.ZipFile(browser.download("Evidence pack")) as pack:
        assert file.read_bytes() in map(pack.read, pack.namelist())
        assert NEWCOMER in pack.read("protocol.html").decode()


def see_who_did_it(browser):
    browser.menu("Audit")
    browser.press("Journal")
    browser.fill("Who", "login:olga")
    browser.press("Find")
    actions = set(browser.texts("td:nth-child(3) small"))
    assert actions >= {"form.revised", "party.added", "document.accepted", "party.updated", "delivery.retried"}


def file_for(gateway, party, form):
    return gateway.file(name=f"{MONTH.first_day:%Y%m%d}_{party}_{form}.xls")


def mail_to(relay, address):
    return eventually(lambda: [each for each in relay.received if address in each.addresses])[0]


def bounce(mail, port):
    """As the recipient's mail system answers some time after the relay took the message."""
    with smtplib.SMTP("127.0.0.1", port) as server:
        server.sendmail("", [mail.sender], report(mail, "failed", *mail.addresses).replace(b"\n", b"\r\n"))

"""Sending from the console: the upload, the preview and the confirmation."""

import io
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.console import console, submit, words
from tests.support.gateway import ENCRYPTED, PRIVATE, TO_CFR

SEND = {"action": "send"}


@pytest.fixture
def site(gateway):
    with console(gateway) as site:
        yield site


def upload(site, files, manifest=None, address="/console/send", **typed):
    parts = [("files", each) for each in files] + ([("manifest", ("manifest.csv", manifest))] if manifest else [])
    return submit(site, site.get(address), typed, parts)


def report(gateway, name):
    return name, gateway.file().read_bytes()


def zipped(*files):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files:
            archive.writestr(name, content)
    return "месяц.zip", packed.getvalue()


def accepted(gateway):
    return sorted(
        (each["filename"], each["form"], each["party"], each["period"]) for each in gateway.edo("audit", "receipts")
    )


def test_the_preview_reads_each_name_and_nothing_is_accepted_before_the_confirmation(gateway, site):
    name = f"20270101_SEVERGEN_{ENCRYPTED}.xls"
    preview = upload(site, [report(gateway, name)])
    assert "ООО «SEVERGEN» SEVERGEN 01.2027 from the name ready" in words(preview)
    assert accepted(gateway) == [] and gateway.stored_files() == []
    assert "Accepted for sending: 1 document." in words(submit(site, preview, SEND))
    assert accepted(gateway) == [(name, ENCRYPTED, "SEVERGEN", "2027-01")]
    assert gateway.edo("audit", "log", "--action", "document.accepted")[0]["actor"] == "login:olga"


def test_the_result_shows_the_recipient_and_period_that_were_worked_out_and_links_to_that_month(gateway, site):
    result = submit(site, upload(site, [report(gateway, f"20250301_{TO_CFR}.xls")]), SEND)
    assert "ООО «CFR» CFR 03.2025 queued" in words(result)
    assert f'"/console/month?form={TO_CFR}&amp;period=2025-03"' in result.text


def test_pressing_send_twice_sends_once_even_if_the_document_was_cancelled_between(gateway, site):
    preview = upload(site, [report(gateway, "a.xls")], form=TO_CFR)
    with ThreadPoolExecutor(2) as presses:
        assert [each.status_code for each in presses.map(lambda _: submit(site, preview, SEND), "12")] == [200, 200]
    gateway.edo("cancel", gateway.edo("audit", "receipts")[0]["id"])
    submit(site, preview, SEND)
    assert len(accepted(gateway)) == 1


def test_a_wrong_row_is_refused_with_its_cause_and_goes_once_it_is_corrected(gateway, site):
    preview = upload(
        site, [report(gateway, "SEVERGEN.xls"), report(gateway, "ничей.xls")], form=ENCRYPTED, period="01.2027"
    )
    assert "1 file cannot be sent" in words(preview) and "--to" not in words(preview)
    result = submit(site, preview, SEND)
    submit(site, submit(site, result, {"1.to": "VOLGSBYT", "action": "check"}), SEND)
    assert [(name, party) for name, _, party, _ in accepted(gateway)] == [
        ("SEVERGEN.xls", "SEVERGEN"),
        ("ничей.xls", "VOLGSBYT"),
    ]


def test_a_change_that_was_never_previewed_is_not_sent(gateway, site):
    preview = upload(site, [report(gateway, "a.xls")], form=ENCRYPTED, to="SEVERGEN")
    answer = submit(site, preview, SEND | {"0.to": "VOLGSBYT"})
    assert "Nothing was sent" in words(answer) and "ООО «VOLGSBYT»" in words(answer) and accepted(gateway) == []


def test_a_row_that_was_refused_in_the_preview_is_not_sent_although_it_would_pass_by_now(gateway, site):
    gateway.edo("party", "disable", "VOLGSBYT")
    preview = upload(site, [report(gateway, "SEVERGEN.xls"), report(gateway, "VOLGSBYT.xls")], form=ENCRYPTED)
    gateway.edo("party", "update", "VOLGSBYT", "--enable")
    submit(site, preview, SEND)
    assert [party for _, _, party, _ in accepted(gateway)] == ["SEVERGEN"]


def test_a_manifest_finds_its_files_in_a_zip_and_says_what_is_absent_or_unlisted(gateway, site):
    files = zipped(report(gateway, "папка/а.xls"), report(gateway, "лишний.xls"), ("__MACOSX/._a", b""))
    manifest = f"Файл;Форма;Получатель;Период\nа.xls;{PRIVATE};VOLGSBYT;янв.27\nб.xls;{PRIVATE};SEVERGEN;\n".encode(
        "cp1251"
    )
    preview = upload(site, [files], manifest)
    assert "1 file cannot be sent" in words(preview) and "The manifest does not list this file." in words(preview)
    submit(site, preview, SEND)
    assert accepted(gateway) == [("а.xls", PRIVATE, "VOLGSBYT", "2027-01")]


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        (zipped(("big.xls", bytes(2 << 20))), "larger than the 1 MiB"),
        (zipped(*((f"{number}.xls", b"") for number in range(1001))), "At most 1000 files"),
        (("cut.zip", zipped(("a.xls", b"x"))[1][:-9]), "cannot be unpacked"),
        (("name.zip", zipped(("я.xls", b"x"))[1].replace("я.xls".encode(), b"\xff\xff.xls")), "cannot be unpacked"),
        (("name.zip", zipped(("a.xls", b"x"))[1].replace(b"a.xls", b"\0.xls")), "cannot be unpacked"),
    ],
    ids=["size", "count", "damage", "damaged name", "no name"],
)
def test_a_zip_past_a_limit_is_refused_and_the_form_keeps_what_was_typed(gateway, file, cause):
    gateway.configure("http", max_upload_mib=1)
    with console(gateway) as site:
        answer = upload(site, [file], period="02.2027")
    assert (
        cause in words(answer) and 'value="02.2027"' in answer.text and list((gateway.path / "uploads").iterdir()) == []
    )


def test_one_operator_cannot_open_the_upload_of_another(gateway, site):
    preview = upload(site, [report(gateway, "a.xls")], form=TO_CFR)
    with console(gateway, "ivan") as other:
        assert other.get(preview.url.path).status_code == 404


def test_a_correction_keeps_all_but_the_file_and_both_editions_show(gateway, site):
    original = gateway.send(PRIVATE, "--period", "2027-01", "--contract", "№ 5, доп. 3")
    gateway.serve()
    submit(site, upload(site, [report(gateway, "новый.xls")], address=f"/console/send?replaces={original}"), SEND)
    correction = gateway.edo("show", gateway.edo("audit", "receipts")[0]["id"])
    assert [correction[key] for key in ("replaces", "period", "contracts")] == [original, "2027-01", ["№ 5, доп. 3"]]
    assert "This is not the last edition." in words(site.get(f"/console/documents/{original}"))

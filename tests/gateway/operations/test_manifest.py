import pytest

from gateway.operations.listed_files import UploadedFiles
from gateway.operations.manifest import read_manifest, send_manifest
from tests.support import needs
from tests.support.gateway import ENCRYPTED, TO_CFR
from tests.support.tables import as_csv, as_xlsx


def test_one_bad_row_does_not_stop_the_rest(gateway):
    first, second = gateway.file().name, gateway.file().name
    manifest = gateway.folder / "month.csv"
    manifest.write_text(
        "file,form,to,period,contracts\n"
        f"{first},{ENCRYPTED},SEVERGEN,2026-12,A;B\n"
        f"absent.xls,{ENCRYPTED},SEVERGEN\n"
        f"{second},{ENCRYPTED},SEVERGEN,winter\n"
        f"{second},{TO_CFR},,,A,B\n"
        f"{second},{TO_CFR},\n"
        f"{first},{ENCRYPTED},SEVERGEN,2026-12,B;A\n"
    )
    answer = gateway.edo("send", "--manifest", manifest, status=1)
    assert [(each["row"], each["duplicate"]) for each in answer["accepted"]] == [(2, False), (6, False), (7, True)]
    refused = [(each["row"], each["error"]["code"]) for each in answer["refused"]]
    assert refused == [(3, "unreadable_file"), (4, "bad_period"), (5, "bad_row")]
    assert gateway.edo("show", answer["accepted"][0]["id"])["contracts"] == ["A", "B"]


@pytest.mark.parametrize(("encoding", "delimiter"), [("cp1251", ";"), ("utf-8-sig", ","), ("utf-16", "\t")])
def test_a_manifest_as_excel_saves_it(gateway, encoding, delimiter):
    gateway.file(name="отчёт.xls")
    lines = [["Отправка за декабрь"], [], ["Получатель", "ФАЙЛ", "Код формы"], ["severgen", "отчёт.xls", ENCRYPTED]]
    manifest = gateway.folder / "month.csv"
    manifest.write_bytes("\r\n".join(map(delimiter.join, lines)).encode(encoding))
    (accepted,) = gateway.edo("send", "--manifest", manifest)["accepted"]
    assert (accepted["filename"], accepted["party"]) == ("отчёт.xls", "SEVERGEN")


def test_a_hidden_row_is_refused_and_a_hidden_sheet_is_named(gateway):
    rows = [["Файл", "Форма"], *([gateway.file(TO_CFR).name, TO_CFR] for _ in range(3))]
    manifest = gateway.write("month.xlsx", as_xlsx(rows[:3], hidden_row=1, hidden_sheet=[rows[0], rows[3]]))
    answer = gateway.edo("send", "--manifest", manifest, status=1)
    assert [each["file"] for each in answer["accepted"]] == [rows[2][0]]
    assert [(each["place"], each["code"]) for each in answer["refused"]] == [("sheet «Лист1», row 2", "bad_row")]
    assert "Черновик" in answer["warnings"][0]


def test_a_contract_with_a_comma_stays_whole_and_a_rounded_one_is_refused(gateway):
    rows = [[gateway.file(TO_CFR).name, TO_CFR, contract] for contract in ("A-1, B-2", "1,23457E+14")]
    manifest = gateway.write("month.csv", as_csv([["file", "form", "contracts"], *rows]))
    answer = gateway.edo("send", "--manifest", manifest, status=1)
    assert gateway.edo("show", answer["accepted"][0]["id"])["contracts"] == ["A-1, B-2"]
    assert "In row 2: «A-1, B-2» was taken as one contract" in answer["warnings"][-1]
    assert "row 3, column «contracts»" in answer["refused"][0]["message"]


def test_one_upload_is_not_sent_for_files_of_two_folders(gateway):
    rows = [["north\\a.xls", ENCRYPTED, "SEVERGEN"], ["south/a.xls", ENCRYPTED, "VOLGSBYT"], ["north/a.xls", TO_CFR]]
    manifest = read_manifest(as_csv([["file", "form", "to"], *rows]))
    with gateway.home() as home, gateway.file().open("rb") as upload:
        done = send_manifest(home, manifest, UploadedFiles({"a.xls": upload}))
    assert [each.document.party for each in done.accepted] == ["SEVERGEN", "CFR"]
    assert "differ only in their folders" in str(done.refused[0].message)


def test_the_example_of_meter_data_goes_day_by_day(gateway, clock, monkeypatch):
    example = needs.ROOT / "config" / "meter-data"
    monkeypatch.setenv("EDO_GATEWAY__ROLE", "participant")
    clock.set("2027-01-14 10:00")
    assert (
        gateway.edo("catalog", "import", example / "forms.csv", "--from", "2027-01-10", "--backdate")["warnings"] == []
    )
    gateway.edo("party", "add", "ATS", "--role", "ats", "--name", "АТС", "--email", "edo@ats.example")
    (file,) = example.glob("*.xml")
    rows = [[file, "80020", day] for day in ("", "12 января 2027 г.", "02.2027")]
    answer = gateway.edo(
        "send", "--manifest", gateway.write("days.csv", as_csv([["file", "form", "Сутки"], *rows])), status=1
    )
    days = [(each["day"], each["period"], each["duplicate"]) for each in answer["accepted"]]
    assert days == [("2027-01-11", "2027-01", False), ("2027-01-12", "2027-01", False)]
    assert [each["code"] for each in answer["refused"]] == ["bad_period"]

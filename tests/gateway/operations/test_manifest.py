import pytest

from tests.support.gateway import ENCRYPTED, TO_CFR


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

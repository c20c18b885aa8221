import pytest

from tests.support.gateway import SCOPE, TO_CFR

TITLES = (
    "Код формы;Наименование;Основание;Формат;Отправитель;Получатель;Способ доставки;Подтверждать;Шифровать;"
    "Область применения ЭП;ПО отображения;Срок хранения;Срок доступа"
)


def import_row(gateway, sender, recipient, status=0):
    row = f"GRID_ACT;Акт;;xls;{sender};{recipient};электронная почта;Нет;Нет;{SCOPE};Excel;5 лет;"
    table = gateway.write("forms.csv", f"{TITLES}\n{row}".encode())
    return gateway.edo("catalog", "import", table, "--from", "2020-01-01", "--backdate", status=status)


def test_a_row_with_an_unknown_role_says_how_to_add_it_and_then_loads(gateway):
    error = import_row(gateway, "ФСК", "АТС", status=1)["error"]
    assert error["code"] == "bad_table" and "row 2, column «Отправитель»" in error["message"]
    assert "`edo role add CODE --title TITLE`" in error["message"]
    assert gateway.edo("role", "add", "FSK", "--title", "ФСК") == {"code": "fsk", "titles": ["ФСК"]}
    assert import_row(gateway, "ПАО «ФСК»", "АТС")["added"] == ["GRID_ACT"]
    assert gateway.edo("form", "show", "GRID_ACT")["sender"] == "fsk"
    assert [each["Отправитель"] for each in gateway.edo("catalog", "export")].count("ФСК") == 1


def test_a_document_reaches_the_party_of_an_added_role(gateway):
    gateway.edo("role", "add", "fsk", "--title", "ФСК", "--title", "Россети")
    import_row(gateway, "АТС", "ФСК")
    table = gateway.write("parties.csv", "Код;Роль;Наименование;Почта\nFSK;россети;Сети;edo@fsk.example".encode())
    gateway.edo("party", "import", table)
    document = gateway.send("GRID_ACT", file=gateway.file(TO_CFR), to=None)
    gateway.serve()
    assert (gateway.delivery(document)["party"], gateway.state(document)) == ("FSK", "sent")
    assert [each["code"] for each in gateway.edo("form", "list", "--recipient", "fsk")] == ["GRID_ACT"]


def test_the_gateway_may_have_an_added_role_but_not_an_unknown_one(gateway, monkeypatch):
    monkeypatch.setenv("EDO_GATEWAY__ROLE", "fsk")
    assert "there is no role «fsk»" in gateway.run("doctor", "--json").stdout
    gateway.edo("role", "add", "fsk", "--title", "ФСК")
    import_row(gateway, "ФСК", "ЦФР")
    assert gateway.state(gateway.send("GRID_ACT", file=gateway.file(TO_CFR), to=None)) == "queued"


def test_a_role_gains_titles_and_keeps_those_it_had(gateway):
    for _ in range(2):
        gateway.edo("role", "add", "cfr", "--title", "Расчётный центр")
    titles = {each["code"]: each["titles"] for each in gateway.edo("role", "list")}
    assert len(titles) == 5 and (titles["cfr"][0], titles["cfr"][4:]) == ("ЦФР", ["Расчётный центр"])


@pytest.mark.parametrize(
    ("code", "title", "refusal"),
    [
        ("fsk", "цфр", "role_exists"),
        ("co", "Сети", "role_exists"),
        ("ФСК", "ФСК", "bad_value"),
        ("fsk", "—", "bad_value"),
    ],
)
def test_a_role_that_a_table_could_confuse_with_another_is_refused(gateway, code, title, refusal):
    assert gateway.refusal("role", "add", code, "--title", title)["code"] == refusal

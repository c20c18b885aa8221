import pytest

from gateway.errors import REFUSALS, Refusal
from gateway.operations.listed_files import UploadedFiles
from gateway.operations.parties import list_parties, show_party
from gateway.operations.party_import import import_parties
from tests.support import needs
from tests.support.gateway import ENCRYPTED, TO_CFR, authority, holder
from tests.support.tables import as_csv, as_xlsx

TITLES = ["Код", "Роль", "Наименование", "Почта", "Сертификат"]


@pytest.fixture
def home(gateway):
    with gateway.home() as home:
        yield home


def import_rows(home, *rows, files=(), **options):
    return import_parties(home, as_csv([TITLES, *rows]), UploadedFiles(files), **options)


def test_addresses_are_read_as_a_mail_program_copies_them(home):
    cells = {
        "Иванов Иван <a@u.example>": "a",
        '"Иванов, Иван" <a@u.example>; Петров, П. П. <b@u.example>': "ab",
        "a@u.example, Ivan Petrov <b@u.example>\nc@u.example (бухгалтерия)": "abc",
        "'a@u.example' <a@u.example>": "a",
        "Иванов [mailto:a@u.example]": "a",
        "a@u.example b@u.example": "ab",
        "—": "",
    }
    import_rows(home, *([f"PARTY00{index}", "Участник", "Урал", cell] for index, cell in enumerate(cells)))
    expected = [[f"{each}@u.example" for each in letters] for letters in cells.values()]
    assert [each.emails for each in list_parties(home, "урал")] == expected


@pytest.mark.parametrize("cell", ["Иванов", "a.u.example, Петров <b@u.example>", "Иванов <a@u.example", "<>"])
def test_what_is_no_address_is_refused_and_never_dropped(home, cell):
    with pytest.raises(Refusal, match="row 2, column «Почта»") as raised:
        import_rows(home, ["URALSBYT", "Участник", "Урал", cell])
    assert raised.value.code == "bad_address"


@pytest.mark.parametrize(
    ("row", "words"),
    [(["URALSBYT", "Участник", "Другой"], "already stands in row 2"), (["CFR", "Участник", "ЦФР"], "never changed")],
)
def test_a_row_that_contradicts_another_or_the_register_stops_the_import(home, row, words):
    with pytest.raises(Refusal, match=words):
        import_rows(home, ["URALSBYT", "Участник", "Урал"], row)
    assert list_parties(home, "URALSBYT") == []


def test_a_hidden_row_stops_the_import(home):
    with pytest.raises(REFUSALS, match="row 2, the row is hidden"):
        import_parties(home, as_xlsx([TITLES, ["URALSBYT", "Участник", "Урал"]], hidden_row=1), UploadedFiles())


def test_a_certificate_comes_from_the_upload_and_never_from_the_servers_disk(gateway, home):
    path, _ = gateway.pair("NEW")
    row = ["URALSBYT", "Участник", "Урал", "", str(path)]
    with pytest.raises(Refusal, match="not among the files"):
        import_rows(home, row)
    import_rows(home, row, files={path.name: path.read_bytes()})
    assert [each.summary.subject for each in show_party(home, "URALSBYT").certificates] == ["NEW"]


def test_a_dry_run_saves_nothing(home):
    assert import_rows(home, ["URALSBYT", "Участник", "Урал"], dry_run=True).added == ["URALSBYT"]
    assert list_parties(home, "URALSBYT") == []


def test_a_party_is_found_by_its_name_code_or_inn(gateway):
    certificate = needs.shared("public-files/gost-cms/sub-fns-2025.pem")
    added = gateway.edo("party", "add", "TAXES001", "--role", "Участник", "--name", "Чёрный лес", "--cert", certificate)
    for text in ("ЛЕС черный", "taxes", added["certificates"][0]["inn"]):
        assert [each["code"] for each in gateway.edo("party", "list", "--search", text)] == ["TAXES001"]


def test_a_shared_certificate_gives_a_warning(gateway):
    (warning,) = gateway.edo("party", "update", "VOLGSBYT", "--cert", gateway.pair("SEVERGEN")[0])["warnings"]
    assert "SEVERGEN has the same certificate" in warning


def test_our_own_authoritys_certificate_is_not_taken_for_a_partys(gateway):
    assert gateway.refusal("party", "update", "SEVERGEN", "--cert", gateway.root)["code"] == "bad_certificate"


def test_a_role_with_two_parties_needs_the_recipient_named(gateway):
    gateway.edo("party", "add", "CFR2", "--role", "cfr", "--name", "Филиал", "--email", "edo@cfr2.example")
    assert "CFR, CFR2" in gateway.refusal("send", gateway.file(TO_CFR), "--form", TO_CFR)["message"]
    gateway.edo("party", "disable", "CFR2")
    assert gateway.delivery(gateway.send(TO_CFR))["party"] == "CFR"


def test_the_api_names_no_flag_when_the_recipient_is_missing(gateway):
    headers, content = gateway.bearer("--role", "submitter"), gateway.file().read_bytes()
    with gateway.site() as site:
        answer = site.post(f"/api/v1/documents?form={ENCRYPTED}&filename=a.xls", content=content, headers=headers)
    assert "the field `to`" in answer.text and "--to" not in answer.text


def test_only_a_participant_joins_a_group(gateway):
    assert gateway.refusal("group", "add", "north", "SEVERGEN", "CFR")["code"] == "unknown_party"
    assert gateway.edo("group", "add", "north", "severgen") == {"name": "north", "members": ["SEVERGEN"]}
    assert gateway.refusal("group", "remove", "all", "SEVERGEN")["code"] == "bad_group"


def test_nothing_is_encrypted_to_a_certificate_that_is_retired_or_only_signs(gateway):
    signs_only, _ = authority("rsa").issue("S", usage=frozenset({"digital_signature"})).save(gateway.folder, "S")
    old = holder("rsa", "SEVERGEN").certificate.fingerprint
    gateway.edo("party", "update", "SEVERGEN", "--retire-cert", old, "--cert", signs_only)
    error = gateway.refusal("send", gateway.file(), "--form", ENCRYPTED, "--to", "SEVERGEN")
    assert error["code"] == "no_encryption_certificate" and "«S» is for signing only" in error["message"]


def test_a_preview_of_an_import_waits_for_no_writer_and_changes_nothing(gateway):
    table = "code,role,name\nSEVERGEN,participant,Новое\nNEWPARTY,participant,Новый\n".encode()
    with gateway.home() as home, gateway.home() as other, other.change():
        preview = import_parties(home, table, UploadedFiles(), dry_run=True)
    assert (preview.added, preview.changed) == (["NEWPARTY"], ["SEVERGEN"])
    assert gateway.edo("party", "show", "SEVERGEN")["name"] == "ООО «SEVERGEN»"


def test_a_certificate_in_two_rows_of_one_import_is_named_as_shared(gateway):
    table = b"code,role,name,cert\nPARTY001,participant,A,a.crt\nPARTY002,participant,B,a.crt\n"
    with gateway.home() as home:
        done = import_parties(home, table, UploadedFiles({"a.crt": gateway.pair("SHARED")[0].read_bytes()}))
    assert [(each.id, each.values["other"]) for each in done.warnings] == [("warning.certificate_shared", "PARTY001")]

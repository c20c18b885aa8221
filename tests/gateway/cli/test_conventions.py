import csv
import json
import re
import subprocess

import pytest
from python_calamine import CalamineWorkbook

from gateway.settings import Settings, load_settings
from tests.support import needs
from tests.support.gateway import ENCRYPTED, FORMS, Gateway


def test_a_refusal_is_a_sentence_and_wrong_usage_is_status_2(gateway):
    refusal = gateway.run("form", "show", "REESTR_DPM_NOTICE")
    assert (refusal.exit_code, refusal.stdout) == (1, "")
    assert refusal.stderr == "REESTR_DPM_NOTICE was retired on 2018-10-01. `edo form list` shows the forms in force.\n"
    for wrong in (["send"], ["form", "list", "--on", "tomorrow"], ["token", "add"], ["sned"]):
        assert gateway.run(*wrong).exit_code == 2


def test_a_missing_home_is_not_created_by_accident(tmp_path):
    gateway = Gateway(tmp_path)
    assert gateway.refusal("party", "list")["code"] == "no_home" and not gateway.path.exists()


def test_init_twice_keeps_everything(gateway):
    assert gateway.edo("init")["created"] is False
    assert len(gateway.edo("party", "list")) == 4


def test_forms_by_date(gateway):
    assert len(gateway.edo("form", "list")) == 49
    assert len(gateway.edo("form", "list", "--on", "30.09.2018")) == 48
    assert gateway.edo("form", "show", ENCRYPTED).items() >= {"encrypt": True, "title": FORMS[ENCRYPTED].title}.items()


def test_users_text_stays_text_on_a_terminal_and_in_a_spreadsheet(gateway, tmp_path):
    name = '=HYPERLINK("x")[bold]'
    gateway.edo("party", "update", "CFR", "--name", name)
    assert name in gateway.run("party", "list").stdout
    for suffix in ("csv", "xlsx"):
        assert gateway.edo("party", "list", "--output", tmp_path / f"parties.{suffix}")["rows"] == 4
    with (tmp_path / "parties.csv").open(encoding="utf-8-sig") as file:
        assert next(csv.DictReader(file))["name"] == "'" + name
    assert name in CalamineWorkbook.from_path(tmp_path / "parties.xlsx").get_sheet_by_index(0).to_python()[1]


@pytest.mark.parametrize(
    ("text", "words"),
    [("[mail]\nhots = 'a'", "mail.hots"), ("[mail]\ntls = 'maybe'", "mail.tls"), ("[mail", "not readable")],
)
def test_a_wrong_setting_is_named(make_gateway, text, words):
    gateway = make_gateway()
    (gateway.path / "edo.toml").write_text(text)
    assert words in gateway.refusal("party", "list")["message"]


def test_the_environment_outranks_the_file_and_aspmailer_follows_mail(tmp_path, monkeypatch):
    (tmp_path / "edo.toml").write_text("[mail]\nhost = 'a'\nport = 1\n[aspmailer]\nhost = 'b'")
    monkeypatch.setenv("EDO_MAIL__PORT", "2")
    settings = load_settings(tmp_path / "edo.toml")
    assert [(each.host, each.port) for each in (settings.mail, settings.aspmailer)] == [("a", 2), ("b", 2)]


def test_the_annotated_settings_load_and_name_every_key(tmp_path):
    annotated = (needs.ROOT / "config" / "edo.toml").read_text()
    (tmp_path / "edo.toml").write_text(re.sub(r"^#(?=[\w[])", "", annotated, flags=re.MULTILINE))
    settings = load_settings(tmp_path / "edo.toml")
    for name in Settings.model_fields:
        (section,) = settings.signers.values() if name == "signers" else [getattr(settings, name)]
        assert section.model_fields_set == set(type(section).model_fields), name


def test_a_russian_name_works_in_the_c_locale(gateway):
    line = gateway.command_line("send", gateway.file(name="Отчет.xls"), "--form", "DPMH_REESTR_FACT_LIAB_CON", "--json")
    bare = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert json.loads(subprocess.check_output(line, env=bare, cwd=needs.ROOT))["filename"] == "Отчет.xls"

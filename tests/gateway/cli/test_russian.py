"""The command line under a Russian locale."""

import json
import os
import re
import subprocess
import sys

import pytest

from gateway.language import russian_catalog, speaking
from tests.support.gateway import ENCRYPTED


@pytest.fixture
def said(gateway):
    def run(*arguments):
        with speaking("ru"):
            return " ".join(re.sub("[│─]", " ", gateway.run(*arguments).output).split())

    return run


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("--help", ["Использование:", "Начало работы", "Параметры", "Проверить подпись.", "Показать эту справку."]),
        ("key", ["Команды", "Загрузить ключ."]),
        ("form amend --help", ["Аргументы", "Столбцы", "Роль получателя.", "[обязательно]"]),
    ],
)
def test_help_is_russian(said, command, words):
    text = said(*command.split())
    assert [each for each in words if each not in text] == []
    assert not re.search(r"\b(the|Options|Usage|required|default)\b", text)


def test_help_is_english_again_for_the_next_reader(gateway, said):
    said("send", "--help")
    assert not re.search("[а-я]", gateway.run("send", "--help").output)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("sen", "Команды 'sen' нет. Возможно, имелось в виду: 'send'."),
        ("--zzz", "Параметра --zzz нет."),
        ("send --form", "Параметру '--form' нужно значение."),
        ("show", "Не указан аргумент 'ID'."),
        ("show a b", "Лишние аргументы: b"),
        ("hold add", "Не указан параметр '--reason'."),
        ("calendar show x", "Недопустимое значение 'year': нужно целое число"),
        ("token add --role x", "'x' нет среди вариантов"),
        ("form list --on 5", "«5» не является датой"),
        ("token add", "Ошибка ╮ Укажите либо --party, либо --role."),
    ],
)
def test_a_complaint_about_usage_is_russian(said, command, words):
    assert words in said(*command.split())


def test_titles_and_sentences_are_russian_and_codes_stay(gateway, said):
    document = gateway.send()
    assert re.search("состояние queued .*Попыток отправки еще не было", said("show", document))
    assert re.match("код роль название почта действует сертификат до CFR cfr .* да ", said("party", "list"))


def test_a_refusal_is_russian_down_to_the_systems_error_and_keeps_its_code(said):
    error = json.loads(said("send", "lost.xls", "--form", ENCRYPTED, "--to", "SEVERGEN", "--json"))["error"]
    assert error == {"code": "unreadable_file", "message": "Не удается прочитать lost.xls: нет такого файла или папки."}


def test_a_listing_keeps_its_keys_in_a_file(gateway, said):
    for run, name in ((said, "ru.csv"), (gateway.run, "en.csv")):
        run("party", "list", "--output", gateway.folder / name)
    assert (gateway.folder / "ru.csv").read_bytes() == (gateway.folder / "en.csv").read_bytes()


def test_the_locale_of_the_shell_chooses_the_language(tmp_path):
    command = [sys.executable, "-m", "gateway", "form", "list", "--home", tmp_path]
    done = subprocess.run(command, env=os.environ | {"LANGUAGE": "ru"}, capture_output=True, text=True, check=False)
    assert "edo init" in done.stderr and re.search("[а-я]", done.stderr)


def test_english_reads_no_catalog(gateway):
    russian_catalog.cache_clear()
    for command in ("party list", "send --help", "show", "show nothing"):
        gateway.run(*command.split())
    assert russian_catalog.cache_info().currsize == 0

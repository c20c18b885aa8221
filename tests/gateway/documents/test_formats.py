from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.demo.samples import sample
from gateway.documents.formats import check_format
from gateway.errors import Refusal
from tests.support import needs
from tests.support.gateway import ENCRYPTED, FORMS

FORM_OF = {form.format: form for form in FORMS.values()}


def test_every_public_file_is_accepted_under_its_extension(gateway):
    files = [path for path in needs.shared("public-files/office").iterdir() if path.is_file()]
    assert len(files) == 14
    for path in files:
        form = FORM_OF[path.suffix[1:]]
        to = ["--to", "SEVERGEN"] if form.recipient == "participant" else []
        answer = gateway.edo("send", path, "--form", form.code, *to)
        assert bool(answer["warnings"]) == path.name.startswith("really-"), path.name


@pytest.mark.parametrize(
    ("name", "format"),
    [
        ("ru-example.doc", "xls"),
        ("ru-example.docx", "xls"),
        ("really-rtf-ru.doc", "xls"),
        ("ru-example.docx", "xlsx"),
        ("SampleSS.xls", "doc"),
        ("SampleSS.xls", "xlsx"),
        ("SampleSS.xlsx", "rar"),
        ("really-html-excel.xls", "xml"),
    ],
)
def test_a_file_of_another_kind_is_refused_whatever_its_name(name, format):
    with pytest.raises(Refusal, match=f"takes {format} files"):
        check_format(needs.shared(f"public-files/office/{name}"), f"report.{format}", FORM_OF[format])


@pytest.mark.parametrize("name", ["SampleSS.xls", "SampleSS.xlsx", "really-spreadsheetml.xls"])
def test_a_cut_off_file_is_refused(name, tmp_path):
    whole = needs.shared(f"public-files/office/{name}").read_bytes()
    (tmp_path / name).write_bytes(whole[: len(whole) // 2])
    with pytest.raises(Refusal):
        check_format(tmp_path / name, name, FORM_OF[name.rpartition(".")[2]])


@pytest.mark.parametrize("format", sorted(FORM_OF))
@pytest.mark.parametrize("content", [b"", b"just text", b"<a>never closed"])
def test_empty_and_shapeless_files_are_refused(format, content, tmp_path):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(Refusal):
        check_format(tmp_path / "file", "file", FORM_OF[format])


def test_a_format_we_cannot_recognise_is_accepted_with_a_warning(tmp_path):
    (tmp_path / "a").write_bytes(b"\0\1")
    (warning,) = check_format(tmp_path / "a", "a.dbf", replace(FORMS[ENCRYPTED], format="dbf"))
    assert "not checked" in warning


@given(st.sampled_from(["xlsx", "xml", "xls"]), st.integers(0, 6000), st.binary(min_size=1, max_size=8))
def test_damage_gives_an_answer_and_never_a_crash(tmp_path, format, position, junk):
    content = bytearray(sample(FORM_OF[format], "x"))
    position %= len(content)
    content[position : position + len(junk)] = junk
    (tmp_path / "a").write_bytes(content)
    try:
        assert isinstance(check_format(tmp_path / "a", f"a.{format}", FORM_OF[format]), list)
    except Refusal as refusal:
        assert refusal.code == "wrong_format"

from dataclasses import replace

import pytest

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


@pytest.mark.parametrize("format", sorted(FORM_OF))
@pytest.mark.parametrize("content", [b"", b"just text", b"<a>never closed"])
def test_empty_and_shapeless_files_are_refused(format, content, tmp_path):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(Refusal):
        check_format(tmp_path / "file", "file", FORM_OF[format])


def test_a_format_we_cannot_recognise_is_accepted_with_a_warning(tmp_path):
    (tmp_path / "a").write_bytes(b"\0\1")
    (warning,) = check_format(tmp_path / "a", "a.dbf", replace(FORMS[ENCRYPTED], format="dbf"))
    assert "not checked" in str(warning)

"""A cut-off file is refused, and a whole one passes whoever wrote it. MUTATIONS=20000 makes the long run."""

import io
import os
import random
import struct
import zipfile
import zlib
from dataclasses import replace
from functools import cache

import pytest
import xlwt
from xlwt.CompoundDoc import XlsDoc

from gateway.demo.samples import sample
from gateway.documents.formats import check_format
from gateway.documents.structure.reading import CHUNK
from gateway.errors import Refusal
from tests.support import needs
from tests.support.gateway import ENCRYPTED, FORMS

MUTATIONS = int(os.environ.get("MUTATIONS", 40))
BARE_XLS = struct.pack("<6H", 0x809, 8, 0, 0x10, 0, 0) + struct.pack("<5Hd", 0x203, 14, 0, 0, 0, 1) + b"\x0a\0\0\0"
PDF = b"%PDF-1.4\n1 0 obj\n<</Type/Catalog>>\nendobj\nxref\n0 1\ntrailer\n<</Root 1 0 R>>\nstartxref\n42\n%%EOF"
PDF_UPDATE = b"\n12 0 obj\n(new)\nendobj\nxref\n12 1\ntrailer\n<</Prev 42>>\nstartxref\n99\n%%EOF"


def form_of(format):
    return replace(FORMS[ENCRYPTED], format=format)


@pytest.fixture
def check(tmp_path):
    def check(format, content):
        (tmp_path / "file").write_bytes(content)
        return list(map(str, check_format(tmp_path / "file", f"a.{format}", form_of(format))))

    return check


@pytest.fixture
def is_refused(check):
    def is_refused(format, content):
        try:
            check(format, content)
        except Refusal as refusal:
            assert refusal.code == "wrong_format"
            return True
        return False

    return is_refused


def xls(edit_records=lambda records: records):
    book = xlwt.Workbook()
    for name in "ab":
        sheet = book.add_sheet(name)
        for row in range(200):
            sheet.write(row, 0, row + 0.1)
    XlsDoc().save(file := io.BytesIO(), edit_records(book.get_biff_data()))
    return file.getvalue()


def zipped(members, method=zipfile.ZIP_STORED, comment=b""):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        archive.comment = comment
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return file.getvalue()


def rar4(version=29, flags=0, end=True):
    def block(kind, flags, body):
        header = struct.pack("<BHH", kind, flags, 7 + len(body)) + body
        return struct.pack("<H", zlib.crc32(header) & 0xFFFF) + header

    file = block(0x74, 0x8000, struct.pack("<IIBIIBBHI", 5, 5, 2, 0, 0, version, 0x30, 1, 0) + b"a") + b"hello"
    return b"Rar!\x1a\x07\0" + block(0x73, flags, bytes(6)) + file * 2 + block(0x7B, 0, b"") * end


def rar5(*first_fields):
    def block(*fields):
        header = bytes([len(fields), *fields])
        return struct.pack("<I", zlib.crc32(header)) + header

    file = block(2, 2, 5, 0, 5, 0, 0, 0, 1, ord("a")) + b"hello"
    return b"Rar!\x1a\x07\x01\0" + block(*(first_fields or (1, 0, 0))) + file * 2 + block(5, 0, 0)


def seven_zip():
    index = b"\x01\x05\x01\0\0"
    start = struct.pack("<QQI", 5, len(index), zlib.crc32(index))
    return b"7z\xbc\xaf\x27\x1c\0\4" + struct.pack("<I", zlib.crc32(start)) + start + b"hello" + index


@cache
def whole_files():
    return {
        "xls": ("xls", xls()),
        "bare xls": ("xls", BARE_XLS),
        "spreadsheetml": ("xls", sample(form_of("xls"), "x").rstrip()),
        "xlsx": ("xlsx", sample(form_of("xlsx"), "x")),
        "docx": ("docx", sample(form_of("docx"), "x")),
        "rtf": ("doc", b"{\\rtf1{\\b a\\}\\\\}{\\pict\\bin2 }}}b}"),
        "zip in zip": ("zip", zipped({"a.zip": zipped({"a": b"1"}), "b": b"2" * 50}, comment=b"note")),
        "rar4": ("rar", rar4()),
        "rar5": ("rar", rar5()),
        "7z": ("7z", seven_zip()),
        "pdf": ("pdf", PDF),
        "xml": ("xml", sample(form_of("xml"), "x").rstrip()),
    }


KINDS = "xls,bare xls,spreadsheetml,xlsx,docx,rtf,zip in zip,rar4,rar5,7z,pdf,xml".split(",")  # noqa: SIM905


def cuts(content):
    return sorted({*range(1, len(content), len(content) // 40 + 1), *range(max(len(content) - 30, 1), len(content))})


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_passes_whole_and_is_refused_wherever_it_is_cut(is_refused, kind):
    format, content = whole_files()[kind]
    assert not is_refused(format, content)
    assert [length for length in cuts(content) if not is_refused(format, content[:length])] == []


def test_a_real_file_is_refused_wherever_a_cut_loses_more_than_padding(is_refused):
    folder = needs.shared("public-files")
    for path in [*(each for each in (folder / "office").iterdir() if each.is_file()), folder / "gost-cms/TC_pdf.pdf"]:
        format, content = path.suffix[1:], path.read_bytes()
        assert not is_refused(format, content), path.name
        passed = [length for length in cuts(content) if not is_refused(format, content[:length])]
        if "html" not in path.name:
            assert [length for length in passed if content[length:].strip(b"\0\r\n\xff")] == [], path.name


@pytest.mark.parametrize("kind", ["xls", "xlsx", "rtf", "rar4", "rar5", "7z", "pdf"])
def test_a_download_that_stopped_in_a_file_of_full_length_is_refused(is_refused, kind):
    format, content = whole_files()[kind]
    assert is_refused(format, content[: len(content) // 2].ljust(len(content), b"\0"))


@pytest.mark.parametrize("kind", ["xls", "bare xls", "xlsx", "rtf", "rar4", "rar5", "7z", "pdf"])
@pytest.mark.parametrize("extra", [b"\r\n", bytes(1000), random.Random(1).randbytes(1024)], ids=len)
def test_bytes_after_the_end_do_no_harm(is_refused, kind, extra):
    format, content = whole_files()[kind]
    assert not is_refused(format, content + extra)


def test_an_xls_whose_container_is_whole_but_whose_records_stop_is_refused(is_refused):
    assert is_refused("xls", xls(lambda records: records[: len(records) * 3 // 4]))


def test_an_xls_whose_records_are_padded_with_anything_passes(check):
    assert check("xls", xls(lambda records: records + b"\xff" * 100)) == []


def test_a_zip_that_is_cut_after_a_zip_inside_it_is_refused(is_refused):
    _, content = whole_files()["zip in zip"]
    assert is_refused("zip", content[: content.index(b"PK\x05\x06") + 22])


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_a_zip_with_a_hole_in_a_member_is_refused(is_refused, method):
    content = zipped({"a": random.Random(1).randbytes(20_000)}, method)
    assert not is_refused("zip", content) and is_refused("zip", content[:9000] + bytes(99) + content[9099:])


def test_a_zip_that_spells_a_name_in_two_ways_passes(check):
    assert check("zip", zipped({"a/b": b"1"}).replace(b"a/b", b"a\\b", 1)) == []


def test_a_7z_whose_index_was_never_written_is_refused(is_refused):
    assert is_refused("7z", seven_zip()[:-5] + bytes(5))


def test_a_pdf_that_is_cut_inside_a_later_revision_is_refused(is_refused):
    assert not is_refused("pdf", PDF + PDF_UPDATE)
    assert all(is_refused("pdf", PDF + PDF_UPDATE[:length]) for length in range(2, len(PDF_UPDATE)))


def test_a_pdf_that_is_shorter_than_it_says_is_refused(is_refused):
    assert is_refused("pdf", PDF.replace(b"/Type/Catalog", b"/Linearized 1/L 5000"))


def test_rtf_is_followed_across_the_pieces_in_which_it_is_read(is_refused):
    for shift in range(12):
        content = b"{\\rtf1 ".ljust(CHUNK - shift) + b"\\}\\bin3 }}}\\\\}"
        assert not is_refused("rtf", content) and is_refused("rtf", content[:-1])


@pytest.mark.parametrize("encoding", ["cp1251", "utf-16"])
def test_html_is_refused_if_it_ends_inside_a_table(is_refused, encoding):
    assert not is_refused("xls", "<table><tr><td>я</table>".encode(encoding))
    assert is_refused("xls", "<table></table><table><tr><td>я".encode(encoding))


def test_a_page_that_stops_after_a_table_passes_with_a_warning(check):
    assert "did not mark its end" in check("html", b"<html><body><table></table>")[0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (rar4(version=20, end=False), "did not mark its end"),
        (rar4(flags=0x80), "is encrypted"),
        (rar5(4, 0, 0), "is encrypted"),
        (rar4(flags=1), "one volume"),
        (rar5(1, 0, 1), "one volume"),
    ],
    ids=["RAR 2", "encrypted 4", "encrypted 5", "volume 4", "volume 5"],
)
def test_a_rar_whose_end_cannot_be_checked_passes_with_a_warning(check, content, words):
    (warning,) = check("rar", content)
    assert words in warning


def mutated(content, chance):
    data = bytearray(content)
    for _ in range(chance.randint(1, 4)):
        near_an_end = chance.randrange(-600, 600) % len(data)  # where the indexes are
        position = chance.choice([chance.randrange(len(data)), near_an_end])
        junk = chance.choice([chance.randbytes(chance.randint(1, 4)), b"\0\0\0\0", b"\xff\xff\xff\x7f", b"\x01"])
        data[position : position + chance.choice([len(junk)] * 8 + [0, 30])] = junk
    return bytes(data)


@pytest.mark.parametrize("kind", KINDS)
def test_damage_gives_a_verdict_and_never_a_crash(is_refused, kind):
    (format, content), chance = whole_files()[kind], random.Random(kind)
    assert any([is_refused(format, mutated(content, chance)) for _ in range(MUTATIONS)])  # noqa: C419


def test_damage_to_a_real_file_gives_a_verdict_and_never_a_crash(is_refused):
    files, chance = sorted(needs.shared("public-files/office").glob("*.*")), random.Random(1)
    mutants = ((path.suffix[1:], mutated(path.read_bytes(), chance)) for path in files for _ in range(MUTATIONS // 4))
    assert {is_refused(*each) for each in mutants} == {True, False}

import pytest

from schemas import safexml


def test_a_doctype_is_tolerated_and_never_loaded(tmp_path):
    (tmp_path / "a.dtd").write_text("this is no DTD, and loading it would fail")
    document = f'<?xml version="1.0" encoding="windows-1251"?><!DOCTYPE a SYSTEM "{tmp_path}/a.dtd"><a class="Ф"/>'
    assert safexml.scan([document.encode("cp1251")]).attributes == {"class": "Ф"}


def test_an_external_entity_is_never_read(tmp_path):
    (tmp_path / "secret").write_text("confidential")
    root = safexml.parse(f'<!DOCTYPE a [<!ENTITY e SYSTEM "{tmp_path}/secret">]><a>&e;</a>'.encode())
    assert "confidential" not in "".join(root.itertext())


def test_an_entity_bomb_is_refused():
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(10))
    with pytest.raises(safexml.XmlError):
        safexml.scan([f'<!DOCTYPE a [<!ENTITY e0 "ha">{entities}]><a b="&e10;"/>'.encode()])


@pytest.mark.parametrize("document", [b"", b"<a>", b"<a></b>", b"<a/><a/>", b"<a>" * 300 + b"</a>" * 300])
def test_broken_or_deep_xml_is_refused(document):
    with pytest.raises(safexml.XmlError):
        safexml.scan([document])


@pytest.mark.parametrize("shape", [b"<a>%s</a>", b"<a><![CDATA[%s]]></a>"])
def test_one_text_may_be_longer_than_ten_megabytes(shape):
    assert len(safexml.parse(shape % (b"x" * 11_000_000)).text) == 11_000_000


def test_a_tree_is_read_up_to_the_stated_size_and_no_further():
    row = b"<row>" + b"x" * 1013 + b"</row>"
    rows = (safexml.MAX_TREE_MIB << 10) - 1
    largest = (b"<rows>" + row * rows + b"</rows>").ljust(safexml.MAX_TREE_MIB << 20)
    assert len(safexml.parse(largest)) == rows
    with pytest.raises(safexml.XmlError, match="larger than 64 MiB"):
        safexml.parse(largest + b" ")

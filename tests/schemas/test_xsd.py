import pytest

from schemas import xsd


def test_the_name_of_a_schema_cannot_lead_out_of_its_folder(tmp_path):
    (tmp_path / "schemas").mkdir()
    (tmp_path / "other.xsd").write_text('<schema xmlns="http://www.w3.org/2001/XMLSchema"/>')
    with pytest.raises(xsd.SchemaError, match="plain file name"):
        xsd.load_schema("../other.xsd", tmp_path / "schemas")

import pytest

from formcatalog.contracts import contract_warnings, parse_contracts
from formcatalog.errors import CatalogError


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("A-1; B-2;", ("A-1", "B-2")),
        ("A-1\r\nB-2", ("A-1", "B-2")),
        ("Договор № 5\nот 01.02.2020", ("Договор № 5 от 01.02.2020",)),
        ("Договор № 5 от 01.02.2020, доп. 3", ("Договор № 5 от 01.02.2020, доп. 3",)),
        ("12E34", ("12E34",)),
    ],
)
def test_only_a_semicolon_or_a_line_break_parts_numbers(text, numbers):
    assert (parse_contracts(text), contract_warnings(numbers)) == (numbers, [])


@pytest.mark.parametrize(
    ("text", "words"),
    [("A-1, B-2", "as one contract"), ("A|B", "as one contract"), ("12.янв", "a date"), ("2027-01-05", "a date")],
)
def test_a_doubtful_number_is_kept_whole_with_a_warning(text, words):
    (warning,) = contract_warnings(parse_contracts(text))
    assert f"«{text}»" in str(warning) and words in str(warning)


@pytest.mark.parametrize("text", ["1,23457E+14", "A-1; 1.23456789012346E+16", "1E+15"])
def test_a_number_that_excel_rounded_is_refused(text):
    with pytest.raises(CatalogError, match="digits are lost"):
        parse_contracts(text)

import pytest

from signing.mail import mime


@pytest.mark.parametrize("address", ["a@b.example\r\nBcc: c@d.example", "а@пример.рф"])
def test_an_address_that_is_not_plain_never_reaches_a_header(address):
    with pytest.raises(ValueError, match="not plain addresses"):
        mime.address_header("To", ["edo@ats.example", address])

import pytest

from signing.errors import SigningError
from signing.keys.tokens import load_token_identity
from tests.support.gateway import holder


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("pkcs11:object=edo?module-path=/none.so&pin-value=1234", "must not hold the PIN"),
        ("pkcs11:object=edo", "named like this"),
        ("pkcs11:token=t?module-path=/none.so", "named like this"),
    ],
)
def test_an_address_names_a_module_and_a_key_and_holds_no_pin(address, cause):
    with pytest.raises(SigningError, match=cause):
        load_token_identity(holder("rsa", "A").certificate, address, b"1234")

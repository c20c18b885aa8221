"""Private keys as openssl, GnuTLS and other tools write them."""

import pytest

from signing.encoding import ber, der
from signing.encoding.armor import unarmor
from signing.errors import SigningError
from signing.keys import load_identity
from signing.keys.pkcs12 import read_pkcs12
from signing.suites.gost.gcrypt import key_files, passphrases
from signing.suites.gost.gcrypt.primitives import arithmetic
from tests.support import gost, openssl
from tests.support.gateway import holder

PASSPHRASE = "пароль"


@pytest.fixture(autouse=True)
def few_rounds(monkeypatch):
    monkeypatch.setattr(passphrases, "_OUR_ITERATIONS", 10)


def opens(key_file, passphrase=PASSPHRASE, curve="256-A"):
    """`load_identity` proves by a trial signature that it got the right key."""
    certificate = gost.issued(curve)[1].certificate
    return load_identity(certificate, key_file, passphrase.encode()).certificate == certificate


def refusal(call, *arguments):
    with pytest.raises(SigningError) as caught:
        call(*arguments)
    return caught.value


def saved_by_openssl(options):
    line = ["-topk8", "-passout", f"pass:{PASSPHRASE}", *options.split()]
    return openssl.openssl("pkcs8", *line, stdin=gost.issued("256-A")[1].key_pem)


def bundled_by_openssl(folder, options, passphrase=PASSPHRASE):
    root, one = gost.issued("512-A")
    (certificate, key), others = one.save(folder, "a"), folder / "others"
    others.write_bytes(root.certificate.pem + holder("rsa", "A").certificate.pem)
    line = ["-export", "-in", certificate, "-inkey", key, "-certfile", others, "-passout", f"pass:{passphrase}"]
    return openssl.openssl("pkcs12", *line, *options.split())


@pytest.mark.parametrize("curve", ["256-TCA", "512-B"])
@pytest.mark.parametrize("form", ["bare", "octets", "integer", "masked", "masked with its point"])
def test_each_encoding_of_the_number(backend, curve, form):
    key = key_files.read_pem(gost.issued(curve)[1].key_pem, b"")
    size, order, masks = key.curve.size, arithmetic(key.curve).order, (3**100, 5**90)
    bare = key.number.to_bytes(size, "little")
    first = key.number * pow(masks[0] * masks[1], -1, order) % order
    masked = b"".join(each.to_bytes(size, "little") for each in (first, *masks))
    content = {
        "bare": bare,
        "octets": der.octets(bare),
        "integer": der.integer(key.number),
        "masked": masked,
        "masked with its point": der.sequence(der.octets(masked), der.octets(bytes(2 * size))),
    }[form]
    assert opens(der.sequence(der.integer(0), key.algorithm, der.octets(content)), curve=curve)


@pytest.mark.parametrize(
    "options",
    [
        "",
        "-outform DER",
        "-v2 aes128 -v2prf hmacWithSHA1",
        "-v2 aes192 -v2prf hmacWithSHA512",
        "-v2 des3",
        "-v1 PBE-SHA1-3DES",
        "-v2 gost89",
        "-v2 gost89 -v2prf id-tc26-hmac-gost-3411-2012-256",
        "-v2 gost89 -v2prf id-tc26-hmac-gost-3411-2012-512",
        "-v2 gost89 -v2prf id-HMACGostR3411-94",
    ],
)
def test_openssl_s_key_under_a_passphrase(backend, options):
    key_file = saved_by_openssl(f"-iter 20 {options}")
    assert opens(key_file)
    assert refusal(opens, key_file, "Пароль").code == "wrong_passphrase"


@pytest.mark.parametrize(
    ("options", "name"),
    [("-scrypt", "scrypt"), ("-v2 magma-ctr-acpkm", "Magma"), ("-v2 kuznyechik-ctr-acpkm", "Kuznyechik")],
)
def test_a_protection_that_only_the_engine_has_is_refused_by_name(gcrypt, options, name):
    key_file = saved_by_openssl(options)
    assert name in refusal(opens, key_file).message
    with gost.using("engine"):
        assert opens(key_file)


@pytest.mark.parametrize("protection", [["--password", ""], ["--password", "secret", "--pkcs-cipher", "aes-256"]])
def test_gnutls_s_key(backend, protection, tmp_path):
    _, key = gost.issued("256-A")[1].save(tmp_path, "a")
    assert opens(openssl.certtool("--to-p8", "--load-privkey", key, *protection), "secret")


def test_a_key_of_another_kind_is_not_blamed_on_the_passphrase(backend):
    for other in (holder("rsa", "A"), gost.issued("512-A")[1], gost.issued("256-B")[1]):
        assert refusal(opens, other.key_pem).code in ("bad_key", "key_mismatch")


def test_a_file_cannot_ask_for_endless_hashing(gcrypt, monkeypatch):
    key_file = key_files.write_pem(key_files.read_pem(gost.issued("256-A")[1].key_pem, b""), PASSPHRASE.encode())
    assert opens(key_file)
    monkeypatch.setattr(passphrases, "MAX_ITERATIONS", 9)
    assert refusal(opens, key_file).code == "too_large"


@pytest.mark.parametrize(
    ("options", "passphrase"),
    [
        ("", PASSPHRASE),
        ("", ""),
        ("-keypbe gost89 -certpbe gost89 -macalg md_gost12_512", PASSPHRASE),
        ("-keypbe gost89 -certpbe gost89 -macalg md_gost12_256", ""),
        ("-keypbe gost89 -certpbe NONE -macalg md_gost94", PASSPHRASE),
        ("-keypbe PBE-SHA1-3DES -certpbe PBE-SHA1-3DES -macalg sha1 -nomaciter", PASSPHRASE),
        ("-keypbe NONE -certpbe NONE -macalg sha512", PASSPHRASE),
    ],
)
def test_pkcs12(backend, options, passphrase, tmp_path):
    root, one = gost.issued("512-A")
    bundle = bundled_by_openssl(tmp_path, f"-iter 20 {options}", passphrase)
    (own, *others), key_file = read_pkcs12(bundle, passphrase.encode())
    assert own == one.certificate and set(others) == {root.certificate, holder("rsa", "A").certificate}
    assert unarmor(key_file)[0][0] == ("ENCRYPTED PRIVATE KEY" if passphrase else "PRIVATE KEY")
    for reader in gost.BACKENDS:  # the key is stored like this, and the back end may change later
        with gost.using(reader):
            assert opens(key_file, passphrase, "512-A")
    assert refusal(read_pkcs12, bundle, b"wrong").code == "wrong_passphrase"


def test_an_altered_pkcs12_is_refused_though_nothing_in_it_is_encrypted(backend, tmp_path):
    bundle = bundled_by_openssl(tmp_path, "-iter 20 -keypbe NONE -certpbe NONE")
    signature = ber.fields(gost.issued("512-A")[0].certificate.der)[2]
    altered = bundle.replace(signature, signature[:-1] + bytes([signature[-1] ^ 1]))
    assert refusal(read_pkcs12, altered, PASSPHRASE.encode()).code == "wrong_passphrase"

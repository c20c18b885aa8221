"""What an outside tool returns is used only if it is what was asked for."""

import re

import pytest

from signing.cms import cades, envelopes
from signing.cms.signed_data import SignedData
from signing.cms.verification import verify
from signing.errors import SigningError
from signing.keys.outside.process import Request
from signing.mail import mime, sealing
from tests.support import openssl, pki
from tests.support.gateway import authority, holder
from tests.support.outside import OpensslTool
from tests.support.pki import days

CONTENT = b"line one\nline two\r\n\x00" * 10


def refused(call, *arguments):
    with pytest.raises(SigningError) as caught:
        list(call(*arguments))
    return caught.value


def encrypt(identity, recipient, content=CONTENT, cipher=None):
    return b"".join(identity.encrypt([content], len(content), recipient.certificate, days(0), cipher))


def test_a_tool_signs_encrypts_and_decrypts(tmp_path, suite, behind):
    identity, party = behind(tool := OpensslTool(tmp_path, suite.name)), holder(suite.name, "B")
    assert verify(cades.sign([CONTENT], identity, days(0)), [CONTENT], pki.policy(suite.name))
    assert envelopes.decrypt(encrypt(identity, party), party.identity) == CONTENT
    ours = b"".join(envelopes.encrypt([CONTENT], len(CONTENT), identity.certificate, days(0)))
    assert envelopes.decrypt(ours, identity) == CONTENT
    assert tool.calls() == ["sign", "encrypt", "decrypt"]


def test_contents_of_several_mebibytes_pass_whole(tool, behind):
    identity, content = behind(tool), bytes(range(256)) * 20_000
    assert verify(cades.sign([content], identity, days(0)), [content], pki.policy("rsa"))
    assert envelopes.decrypt(encrypt(identity, tool.issued, content), identity) == content


@pytest.mark.parametrize(
    ("options", "then"),
    [
        ("-outform PEM", ""),
        ("-outform PEM", 'sed -i "/-----/d; s/$/\\r/" "$OUT"'),
        ("-outform DER", 'echo done >> "$OUT"'),
        ("-outform DER -nocerts", ""),
        ("-outform DER -noattr", ""),
        ("-outform DER -keyid", ""),
        ("-outform DER -keyopt rsa_padding_mode:pss", ""),
    ],
)
def test_any_spelling_of_a_signature_becomes_der_that_carries_its_certificate(tool, behind, options, then):
    tool.does("sign", f"{tool.signs(options)}\n{then}")
    signature = tool.folder / "signature"
    signature.write_bytes(cades.sign([CONTENT], behind(tool), days(0)))
    (content := tool.folder / "content").write_bytes(CONTENT)
    root, _ = authority("rsa").root.save(tool.folder, "ca")
    openssl.openssl(
        "cms", "-verify", "-binary", "-inform", "DER", "-in", signature, "-content", content, "-CAfile", root
    )
    assert (
        openssl.openssl("cms", "-cmsout", "-inform", "DER", "-outform", "DER", "-in", signature)
        == signature.read_bytes()
    )


def test_the_chain_is_added_to_a_signature(tool, behind):
    between = holder("rsa", "B").certificate
    assert between in SignedData(cades.sign([CONTENT], behind(tool, chain=(between,)), days(0))).certificates


@pytest.mark.parametrize(("digest", "micalg"), [("sha256", "sha-256"), ("sha384", "sha-384"), ("sha512", "sha-512")])
def test_micalg_names_the_digest_that_the_tool_used(tool, behind, digest, micalg):
    tool.does("sign", tool.signs(f"-outform DER -md {digest}"))
    message = b"".join(sealing.signed(mime.text_part("sum"), behind(tool), days(0)))
    assert openssl.parse(message).get_param("micalg") == micalg
    assert openssl.verify_message(message, authority("rsa").root.save(tool.folder, "ca")[0]).get_content() == "sum"


LIES = {
    "garbage": (lambda tool: 'echo "not a signature!" > "$OUT"', "Its output was refused"),
    "an empty file": (lambda tool: ': > "$OUT"', "empty"),
    "a cut-off file": (lambda tool: tool.signs() + '\ntruncate -s -9 "$OUT"', "cut off"),
    "other content": (lambda tool: tool.signs(source="$HERE/own.crt"), "not what was signed"),
    "an altered input": (lambda tool: 'echo more >> "$IN"\n' + tool.signs(), "not what was signed"),
    "altered line ends": (lambda tool: tool.signs().replace("-binary", ""), "not what was signed"),
    "a damaged value": (
        lambda tool: tool.signs() + '\ntruncate -s -4 "$OUT"; printf abcd >> "$OUT"',
        "not made with this certificate",
    ),
    "another signer": (lambda tool: tool.signs(stem="other"), "signed with the certificate of «B»"),
    "a second signer": (
        lambda tool: tool.signs("-outform DER -signer $HERE/other.crt -inkey $HERE/other.key"),
        "more than one signer",
    ),
    "an attached signature": (lambda tool: tool.signs("-outform DER -nodetach"), "a detached one is needed"),
    "SHA-1": (lambda tool: tool.signs("-outform DER -md sha1"), "SHA-1"),
    "another type of content": (lambda tool: tool.signs("-outform DER -econtent_type 1.2.3.4"), "type of content"),
    "an old signature of the same bytes": (lambda tool: 'cp $HERE/old "$OUT"', "an old one"),
}


@pytest.mark.parametrize("lie", LIES)
def test_a_wrong_signature_is_refused_though_the_tool_ends_with_0(tool, behind, lie):
    script, cause = LIES[lie]
    holder("rsa", "B").save(tool.folder, "other")
    (tool.folder / "old").write_bytes(cades.sign([CONTENT], tool.issued.identity, days(-0.1)))
    tool.does("sign", f"{script(tool)}\necho Готово")
    error = refused(cades.sign, [CONTENT], behind(tool), days(0))
    assert error.code == "signer_bad_output" and re.search(f"{cause}.*Готово", error.message), error.message


@pytest.mark.parametrize("script", ["true", 'mkfifo "$OUT"', 'ln -s $HERE/own.key "$OUT"'])
def test_only_a_plain_file_is_an_output(tool, behind, script):
    tool.does("sign", script)
    assert "wrote no output file" in refused(cades.sign, [CONTENT], behind(tool), days(0)).message


def test_a_good_signature_is_not_used_if_the_tool_reports_failure(tool, behind):
    tool.does("sign", f"{tool.signs()}\nexit 249")
    assert "status 249" in refused(cades.sign, [CONTENT], behind(tool), days(0)).message


def test_the_output_of_one_call_is_never_taken_for_that_of_the_next(tool, behind):
    identity = behind(tool)
    identity.tool.call("sign", Request([CONTENT]), None)
    tool.does("sign", "true")
    assert refused(cades.sign, [CONTENT], identity, days(0)).code == "signer_failed"


WRONG_ENVELOPES = {
    "the content in clear": (lambda tool: 'cp "$IN" "$OUT"', "Its output was refused"),
    "a signature": (lambda tool: tool.signs("-outform DER -nodetach"), "no encrypted content"),
    "another recipient": (lambda tool: tool.encrypts(to="$HERE/own.crt"), "not addressed to «B»"),
    "a stranger too": (lambda tool: tool.encrypts(to='"$CERT" $HERE/other.crt'), "someone else"),
    "a password too": (lambda tool: tool.encrypts("-outform DER -pwri_password x"), "someone else"),
    "other content": (lambda tool: tool.encrypts(source="$HERE/own.crt"), "The content has 200 bytes"),
    "an unknown cipher": (lambda tool: tool.encrypts(cipher="-camellia128"), "weak or unknown"),
}


@pytest.mark.parametrize("lie", WRONG_ENVELOPES)
def test_a_wrong_envelope_is_refused(tool, behind, lie):
    script, cause = WRONG_ENVELOPES[lie]
    holder("rsa", "C").save(tool.folder, "other")
    tool.does("encrypt", script(tool))
    error = refused(encrypt, behind(tool), holder("rsa", "B"))
    assert error.code == "signer_bad_output" and cause in error.message, error.message


def test_an_envelope_that_holds_its_content_in_clear_is_refused(tool, behind):
    party = holder("rsa", "B")
    honest = b"".join(envelopes.encrypt([CONTENT], len(CONTENT), party.certificate, days(0)))
    (tool.folder / "clear").write_bytes(honest[:-208] + CONTENT.ljust(208))
    tool.does("encrypt", 'cp $HERE/clear "$OUT"')
    assert "are the same" in refused(encrypt, behind(tool), party).message


def test_an_envelope_is_not_used_twice(tool, behind):
    tool.does(
        "encrypt", f'[ -e $HERE/first ] || {{ {tool.encrypts()}; cp "$OUT" $HERE/first; }}\ncp $HERE/first "$OUT"'
    )
    encrypt(identity := behind(tool), party := holder("rsa", "B"))
    assert "same envelope" in refused(encrypt, identity, party, CONTENT[::-1]).message


def test_an_envelope_may_be_pem_and_may_also_be_for_ourselves(tool, behind):
    tool.does("encrypt", tool.encrypts("-outform PEM -stream", to='"$CERT" $HERE/own.crt'))
    envelope = encrypt(behind(tool), party := holder("rsa", "B"))
    assert envelope[:1] == b"\x30" and envelopes.decrypt(envelope, party.identity) == CONTENT


def test_what_follows_an_envelope_in_its_file_is_not_sent(tool, behind):
    tool.does("encrypt", tool.encrypts() + '\ncat "$IN" >> "$OUT"')
    assert CONTENT not in encrypt(behind(tool), holder("rsa", "B"))


def test_the_cipher_that_a_party_chose_is_not_ignored(tmp_path, behind):
    identity, party = behind(OpensslTool(tmp_path, "gost2012-256")), holder("gost2012-256", "B")
    encrypt(identity, party, cipher="gost28147")
    assert "set to receive kuznyechik" in refused(encrypt, identity, party, CONTENT, "kuznyechik").message


@pytest.mark.parametrize("script", [': > "$OUT"', 'cp "$IN" "$OUT"'])
def test_decrypted_content_must_have_the_length_that_the_envelope_holds(tool, behind, script):
    envelope = encrypt(identity := behind(tool), tool.issued)
    tool.does("decrypt", script)
    assert refused(envelopes.decrypt, envelope, identity).code == "signer_bad_output"


def test_a_damaged_envelope_is_told_from_a_tool_that_is_down(tool, behind):
    envelope = encrypt(identity := behind(tool), tool.issued)
    bad_padding = envelope[:-17] + bytes([envelope[-17] ^ 0x80]) + envelope[-16:]
    assert refused(envelopes.decrypt, bad_padding, identity).code == "cannot_decrypt"
    assert envelopes.decrypt(envelope, identity) == CONTENT
    tool.does("decrypt", "echo Licence expired; exit 91")
    assert refused(envelopes.decrypt, envelope, identity).code == "signer_failed"

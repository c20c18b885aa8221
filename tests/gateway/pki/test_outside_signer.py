"""A home whose newest key is behind a command."""

import base64
import json

import pytest

from gateway.settings import load_settings
from signing.cms import envelopes
from signing.cms.verification import verify, verify_detached
from tests.support import needs, openssl, pki
from tests.support.gateway import ENCRYPTED, PRIVATE, TO_CFR, eventually, holder
from tests.support.outside import OpensslTool, key_with_term


@pytest.fixture
def tool(gateway):
    tool = OpensslTool(gateway.folder)
    tool.install(gateway)
    return tool


def key_findings(gateway):
    checks = json.loads(gateway.run("doctor", "--json").stdout)["checks"]
    return [(each["status"], each["detail"]) for each in checks if each["name"] == "keys"]


def test_the_key_is_listed_with_its_place_and_the_home_keeps_no_copy(gateway, tool):
    in_file, outside = gateway.edo("key", "list")
    assert [(each["place"], each["signer"], each["token"]) for each in (in_file, outside)] == [
        ("file", None, None),
        ("signer", "tool", None),
    ]
    assert [each.stem for each in (gateway.path / "keys").iterdir()] == [in_file["fingerprint"]]


def test_a_key_is_loaded_only_if_the_tool_signs_with_it(gateway):
    tool, add = OpensslTool(gateway.folder), ["key", "add", "--signer", "tool", "--cert"]
    assert "[signers.tool]" in gateway.refusal(*add, tool.certificate)["message"]
    gateway.configure("signers.tool", **tool.commands())
    assert gateway.refusal(*add, gateway.pair("CFR")[0])["code"] == "key_mismatch"
    assert gateway.refusal(*add[:-1])["code"] == "bad_certificate"
    assert gateway.run(*add, tool.certificate, "--key", tool.key).exit_code == 2
    tool.does("sign", "echo no licence")
    assert "no licence" in gateway.refusal(*add, tool.certificate)["message"]
    assert len(gateway.edo("key", "list")) == 1


def test_a_key_past_its_term_is_proved_by_decrypting_or_is_said_to_be_untried(gateway):
    tool = OpensslTool(gateway.folder, issued=key_with_term(-40, -30))
    tool.does("sign", "touch $HERE/signed")
    assert "nothing has shown" not in " ".join(tool.install(gateway)["warnings"])
    tool.does("decrypt", "exit 1")
    assert gateway.refusal("key", "add", "--cert", tool.certificate, "--signer", "tool")["code"] == "signer_failed"
    del gateway.settings["signers.tool"]
    assert "nothing has shown" in " ".join(tool.install(gateway, ["sign"])["warnings"])
    assert not (tool.folder / "signed").exists()


def test_moving_a_key_behind_a_tool_warns_of_the_copy_that_remains(gateway):
    added = OpensslTool(gateway.folder, issued=holder("rsa", "ATS")).install(gateway)
    assert added["place"] == "signer" and "still in" in added["warnings"][0]


def test_signatures_of_the_tool_are_time_stamped(gateway, tool, relay, tmp_path):
    with pki.StampService("rsa", tmp_path).listening() as address:
        gateway.configure("timestamp", url=address)
        gateway.send(TO_CFR)
        gateway.serve()
    content, signature = openssl.attachments(openssl.verify_message(relay.received[0].content, gateway.root)).values()
    (signer,) = verify(signature, [content], pki.policy("rsa", at=pki.days(1))).signers
    assert signer.trusted and signer.stamped_at and signer.certificate == tool.issued.certificate


def test_the_tool_signs_checkpoints_packs_and_acts(gateway, tool, clock):
    gateway.amend(ENCRYPTED, "--retention", "3 года")
    document = gateway.send(ENCRYPTED)
    gateway.serve()
    gateway.edo("audit", "checkpoint", "--output", checkpoint := gateway.folder / "checkpoint.json")
    saved = json.loads(checkpoint.read_text())
    signer = verify_detached([saved["statement"].encode()], base64.b64decode(saved["signature"]))
    assert signer == tool.issued.certificate
    gateway.edo("audit", "export", document, "--output", pack := gateway.folder / "pack.zip")
    assert {each["name"] for each in gateway.edo("verify", pack)["signers"]} == {"Outside"}
    clock.advance(days=1100)
    act = gateway.edo("archive", "purge", "--confirm")["act"]
    assert gateway.edo("verify", act)["signers"][0]["name"] == "Outside"


def test_decrypt_goes_through_the_tool_or_says_that_it_cannot(gateway, tool):
    envelope = gateway.write("e.p7m", b"".join(envelopes.encrypt([b"hi"], 2, tool.issued.certificate, pki.days(0))))
    gateway.edo("decrypt", envelope, "--output", output := gateway.folder / "out")
    assert output.read_bytes() == b"hi" and tool.calls() == ["decrypt"]
    del gateway.settings["signers.tool"]["decrypt"]
    gateway.configure("signers.tool")
    assert gateway.refusal("decrypt", envelope, "--output", output)["code"] == "signer_cannot_serve"


def test_no_text_of_a_user_reaches_the_arguments(gateway, tool):
    tool.does("sign", f'echo "$@" >> $HERE/arguments\n{tool.signs()}')
    document = gateway.send(PRIVATE, file=gateway.file(PRIVATE, name="-rf $(id) {output}.xls"))
    gateway.serve()
    names = {each.rpartition("/")[2] for each in (tool.folder / "arguments").read_text().split()}
    assert gateway.state(document) == "published" and names == {"input", "output", "recipient.cer"}


def test_doctor_makes_a_trial_signature_and_still_checks_the_other_keys(gateway, tool):
    assert [status for status, _ in key_findings(gateway)] == ["ok", "ok"]
    tool.does("sign", 'echo "Лицензия истекла" | iconv -f utf-8 -t cp866; echo "!" > "$OUT"')
    (first, _), (second, detail) = key_findings(gateway)
    assert (first, second) == ("ok", "failed") and "Лицензия истекла" in detail


def test_doctor_sees_a_tool_that_decrypts_to_other_bytes(gateway, tool):
    tool.does("decrypt", f'{tool.decrypts()}\nsed -i s/trial/TRIAL/ "$OUT"')
    assert key_findings(gateway)[-1] == (
        "failed",
        "The outside signer «tool» returned other bytes than a trial envelope held.",
    )


def test_doctor_warns_of_a_tool_that_works_but_is_set_up_badly(gateway):
    tool = OpensslTool(gateway.folder)
    tool.does("sign", tool.signs("-outform DER"))
    tool.does("encrypt", tool.encrypts(cipher="-des3"))
    tool.install(gateway, ["sign", "encrypt"])
    gateway.configure("signers.tool", sign=[*tool.commands()["sign"], "-pin", "1234"])
    warnings = " ".join(detail for status, detail in key_findings(gateway) if status == "warning")
    assert all(each in warnings for each in ("not CAdES", "3DES", "no decrypt command", "holds a PIN"))


def test_the_example_for_cryptcp_is_valid_settings():
    signer = load_settings(needs.ROOT / "config" / "cryptopro.toml").signers["cryptopro"]
    assert all({"{input}", "{output}"} <= set(each) for each in (signer.sign, signer.decrypt, signer.encrypt))


def test_the_daemons_processes_and_a_command_take_turns_at_the_tool(gateway, tool, relay):
    tool.does("sign", f"mkdir $HERE/busy || touch $HERE/overlapped\nsleep 0.05\n{tool.signs()}\nrmdir $HERE/busy")
    gateway.configure("gateway", processes=3)
    for form in (TO_CFR, ENCRYPTED) * 5:
        gateway.send(form)
    with gateway.daemon():
        gateway.edo("audit", "checkpoint", "--output", gateway.folder / "checkpoint.json")
        eventually(lambda: len(relay.received) == 10)
    assert not (tool.folder / "overlapped").exists()

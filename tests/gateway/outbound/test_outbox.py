import shutil

import pytest

from gateway.documents.names import form_in
from gateway.errors import Refusal
from gateway.outbound.outbox import Outbox
from tests.support.gateway import ENCRYPTED, PUBLIC, TO_CFR


@pytest.fixture
def drop(gateway):
    gateway.configure("folders", settle_seconds=0)

    def drop(relative, form=ENCRYPTED):
        path = gateway.path / "outbox" / relative
        path.parent.mkdir(parents=True, exist_ok=True)
        return gateway.file(form).rename(path)

    return drop


def sent(gateway):
    gateway.serve()
    return {each["filename"]: (each["form"], each["party"]) for each in gateway.edo("audit", "receipts")}


def reasons(gateway):
    found = (gateway.path / "outbox" / "refused").rglob("*.reason.txt")
    return {each.name.removesuffix(".reason.txt"): each.read_text().splitlines()[1].partition(":")[0] for each in found}


def test_form_and_party_come_from_folders_or_the_name(gateway, drop):
    named = f"20270101_volgsbyt_{ENCRYPTED}.xls"
    for relative in (f"{ENCRYPTED}/SEVERGEN/a.xls", f"{TO_CFR}/b.xls", f"{ENCRYPTED}/SEVERGEN (январь).xls", named):
        drop(relative)
    assert sent(gateway) == {
        "a.xls": (ENCRYPTED, "SEVERGEN"),
        "b.xls": (TO_CFR, "CFR"),
        "SEVERGEN (январь).xls": (ENCRYPTED, "SEVERGEN"),
        named: (ENCRYPTED, "VOLGSBYT"),
    }
    assert [each for each in (gateway.path / "outbox").rglob("*") if each.is_file()] == []


def test_the_longest_code_wins_and_two_are_refused():
    assert form_in("x_A_B_C_1.xls", ["A_B", "A_B_C", "B_C"]) == "A_B_C"
    assert form_in("А_В_CD.xls", ["A_B", "A_B_C"]) == "A_B"  # Cyrillic look-alikes
    with pytest.raises(Refusal, match="several"):
        form_in("A_B_C and A_B.xls", ["A_B", "A_B_C"])


def test_what_is_refused_is_set_aside_with_its_reason(gateway, drop):
    expected = {
        "nothing.xls": "unknown_form",
        f"SEVERGEN_VOLGSBYT_{ENCRYPTED}.xls": "ambiguous_name",
        f"{ENCRYPTED}/SEVERGEN/VOLGSBYT.xls": "name_mismatch",
        f"{PUBLIC}/SEVERGEN.xls": "name_mismatch",
        f"{TO_CFR}/link.xls": "bad_filename",
    }
    *_, link = map(drop, expected)
    link.unlink()
    link.symlink_to(gateway.file())
    assert sent(gateway) == {} and reasons(gateway) == {
        path.rpartition("/")[2]: code for path, code in expected.items()
    }
    assert len(list((gateway.path / "outbox" / "refused").rglob("*.xls"))) == len(gateway.alerts()) == 5


def test_a_half_written_file_waits(gateway, drop):
    drop(f"{TO_CFR}/a.xls.part")
    with drop(f"{TO_CFR}/b.xls").open("ab") as still_writing:
        assert sent(gateway) == {}
        still_writing.write(b"\n")
    assert list(sent(gateway)) == ["b.xls"]
    gateway.configure("folders", settle_seconds=3600)
    fresh = drop(f"{TO_CFR}/c.xls")
    with gateway.home() as home:
        Outbox(home).collect()
    assert fresh.exists()


def test_a_crash_after_acceptance_does_not_send_twice(gateway, drop, clock, monkeypatch):
    drop(f"{PUBLIC}/a.xls")
    with monkeypatch.context() as dying, gateway.home() as home, pytest.raises(ZeroDivisionError):
        dying.setattr(shutil, "rmtree", lambda _: 1 / 0)
        Outbox(home).collect()
    clock.advance(days=2)
    gateway.serve()
    assert len(gateway.edo("audit", "receipts")) == 1 and not list((gateway.path / "outbox").rglob("*.xls"))


def test_another_participants_code_in_the_name_is_refused_unless_forced(gateway):
    line = ["send", gateway.file(), "--form", ENCRYPTED, "--to", "SEVERGEN", "--name"]
    assert gateway.refusal(*line, "Отчет volgsbyt (январь).xls")["code"] == "name_mismatch"
    assert gateway.edo(*line, "XVOLGSBYT_CFR_SEVERGEN.xls")["id"] == gateway.edo(*line, "VOLGSBYT.xls", "--force")["id"]
    assert gateway.edo("send", gateway.file(), "--form", TO_CFR, "--name", "VOLGSBYT.xls")["id"]

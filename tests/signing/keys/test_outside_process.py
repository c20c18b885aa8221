"""How an outside tool is run: what it is given, how long it has, and what is left afterwards."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from signing.cms import cades
from signing.errors import SigningError
from signing.keys.outside import slots
from signing.keys.outside.words import readable, without_secrets
from tests.support import needs
from tests.support.gateway import eventually
from tests.support.pki import days

HANGS_WITH_A_CHILD = "sleep 600 & echo $! > $HERE/pid.new; mv $HERE/pid.new $HERE/pid; wait"


def sign(identity, content=b"register"):
    return cades.sign([content], identity, days(0))


def failure(identity, content=b"register"):
    with pytest.raises(SigningError) as caught:
        sign(identity, content)
    return caught.value


def leftovers(tmp_path):
    return [each for each in (tmp_path / "work").iterdir() if each.is_dir()]


def has_ended(pid_file):
    try:
        return "zombie" in Path(f"/proc/{pid_file.read_text().strip()}/status").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return True


def caller_process(tool, tmp_path):
    code = f"""
from pathlib import Path
from signing.keys.outside.process import Request
from signing.keys.outside.tool import Tool
Tool("tool", {tool.commands()!r}, Path({str(tmp_path / "work")!r}), 600).call("sign", Request([b"secret"]), None)
"""
    return subprocess.Popen([sys.executable, "-c", code], cwd=needs.ROOT)


def test_its_files_are_private_and_are_removed(tool, behind, tmp_path):
    tool.does("sign", f'{tool.signs()}\necho x > "$TMPDIR/t"; stat -c %a . "$IN" "$OUT" t > $HERE/modes')
    sign(behind(tool))
    assert (tool.folder / "modes").read_text().split() == ["700", "600", "600", "600"]
    assert leftovers(tmp_path) == []


def test_it_gets_none_of_our_secrets(tool, behind, monkeypatch):
    for name in ("EDO_MAIL__PASSWORD", "edo_keys__pin", "PGPASSWORD", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.setenv(name, "s3cret")
    monkeypatch.setenv("TOOLS_OWN", "kept")
    tool.does("sign", f"env > $HERE/env\n{tool.signs()}")
    sign(behind(tool))
    assert "s3cret" not in (seen := (tool.folder / "env").read_text()) and "TOOLS_OWN=kept" in seen


def test_no_shell_reads_the_command(tool, behind):
    error = failure(behind(tool, commands={"sign": ["echo", "$HOME;", "`id`", "{other}", "-in={input}"]}))
    assert "«$HOME; `id` {other} -in=input»" in error.message


def test_a_prompt_finds_no_input_and_no_terminal(tool, behind):
    is_leader = '[ "$(cut -d" " -f6 /proc/$$/stat)" = $$ ]'
    tool.does("sign", f"printf 'PIN: '; read pin || echo no input; {is_leader} && echo own session; exit 1")
    assert "«PIN: no input own session»" in failure(behind(tool)).message


def test_a_prompt_that_repeats_for_ever_is_stopped(tool, behind):
    tool.does("sign", "yes 'Continue (Y/N)?'")
    error = failure(behind(tool))
    assert error.code == "signer_failed" and "Continue (Y/N)?" in error.message and len(error.message) < 300


def test_an_output_that_grows_without_end_is_stopped(tool, behind):
    tool.does("sign", 'truncate -s 1G "$OUT"; sleep 600')
    assert "far larger" in failure(behind(tool)).message


def test_a_program_that_is_missing_is_named(tool, behind):
    error = failure(behind(tool, commands={"sign": [str(tool.folder / "cryptcp")]}))
    assert error.code == "signer_unavailable" and "cryptcp does not start" in error.message


def test_a_hang_is_ended_with_all_that_it_started(tool, behind, tmp_path):
    tool.does("sign", f"echo Вставьте носитель\n{HANGS_WITH_A_CHILD}")
    error = failure(behind(tool, timeout_seconds=0.5))
    assert error.code == "signer_unavailable" and "Вставьте носитель" in error.message
    eventually(lambda: has_ended(tool.folder / "pid"), 10)
    assert leftovers(tmp_path) == []


def test_a_hang_is_waited_for_once_and_not_by_every_caller(tool, behind):
    tool.does("sign", "echo stuck; sleep 600")
    callers = [behind(tool, timeout_seconds=0.5) for _ in range(8)]
    with ThreadPoolExecutor(4) as pool:
        (message,) = {each.message for each in pool.map(failure, callers)}
    assert "stuck" in message and tool.calls() == ["sign", "sign"]  # the document, and one trial

    tool.mend()
    assert sign(behind(tool)) and sign(callers[0])  # a new caller tries at once, and ends the pause


def test_a_pause_ends_by_itself(tool, behind, monkeypatch):
    monkeypatch.setattr("signing.keys.outside.tool.MAX_PAUSE_SECONDS", 0)
    tool.does("sign", "exit 1")
    failure(identity := behind(tool))
    tool.mend()
    assert sign(identity)


def test_one_document_that_the_tool_cannot_take_does_not_stop_the_rest(tool, behind):
    tool.does("sign", f'grep -q poison "$IN" && sleep 0.2 && exit 1\n{tool.signs()}')
    assert failure(identity := behind(tool), b"poison").code == "signer_failed"
    assert sign(identity)


@pytest.mark.parametrize("concurrency", [1, 3])
def test_so_many_calls_run_at_once_and_no_more(tool, behind, concurrency):
    full = f'[ "$(wc -l < $HERE/calls)" -ge {concurrency} ]'
    count = "ls $HERE/running.* | wc -l >> $HERE/counts"
    script = f"touch $HERE/running.$$; until {full}; do sleep 0.01; done; sleep 0.1; {count}; rm $HERE/running.$$"
    tool.does("sign", f"{script}\n{tool.signs()}")
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(sign, [behind(tool, concurrency=concurrency) for _ in range(6)]))
    assert 0 < max(map(int, (tool.folder / "counts").read_text().split())) <= concurrency


def test_another_process_holds_a_slot_and_leaves_nothing_when_it_is_killed(tool, tmp_path):
    tool.does("sign", HANGS_WITH_A_CHILD)
    with caller_process(tool, tmp_path) as caller:
        try:
            eventually((tool.folder / "pid").exists)
            with pytest.raises(TimeoutError), slots.private_folder(tmp_path / "work", 1, 0.05):
                pass
            slots.remove_leftovers(tmp_path / "work")
            assert [each.read_bytes() for each in (tmp_path / "work").rglob("input")] == [b"secret"]
        finally:
            caller.kill()
    eventually(lambda: has_ended(tool.folder / "pid") and not leftovers(tmp_path), 30)


@pytest.mark.parametrize("by_next_call", [True, False])
def test_what_a_power_cut_left_is_removed(tool, behind, tmp_path, by_next_call):
    sign(identity := behind(tool))
    (tmp_path / "work/slot-0.abc/call").mkdir(parents=True)
    sign(identity) if by_next_call else slots.remove_leftovers(tmp_path / "work")
    assert leftovers(tmp_path) == []


@pytest.mark.parametrize("encoding", ["utf-8", "cp1251", "cp866", "koi8-r", "utf-16"])
@pytest.mark.parametrize("words", ["Ошибка: Не удалось получить закрытый ключ", "Неверный ПИН-код", "Введите пароль:"])
def test_its_words_are_read_in_any_russian_encoding(encoding, words):
    assert (
        readable(f"{words}\r\n[ErrorCode: 0x8009001a]\r\n".encode(encoding), []) == f"{words} [ErrorCode: 0x8009001a]"
    )


def test_its_words_are_one_short_line_that_ends_with_the_error():
    printed = b"".join(b"%d%%\r" % each for each in range(2000)) + b"\x1b[31mError\x1b[0m\x07\x00 5\n"
    assert (text := readable(printed, [])).endswith("1999% Error 5") and len(text) <= 1001


@pytest.mark.parametrize("option", [["-pin", "4321"], ["--password=4321"], ["-passin", "pass:4321"]])
def test_a_pin_in_the_command_is_not_repeated(option):
    assert readable(b"wrong PIN 4321", ["tool", *option]) == "wrong PIN ***"
    assert "4321" not in " ".join(without_secrets(["tool", *option]))

import os
import signal
import subprocess
import sys

import pytest

from gateway.export import export
from gateway.interrupts import uninterrupted
from tests.support import needs
from tests.support.gateway import TO_CFR, eventually

WHILE_IMPORTING = """
import signal, sys
class Press:
    def find_spec(self, name, *_):
        if name == sys.argv[1]:
            signal.raise_signal(signal.SIGINT)
sys.meta_path.insert(0, Press())
from gateway.__main__ import main
main()
"""


def start(line):
    def as_in_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    return subprocess.Popen(line, cwd=needs.ROOT, stderr=subprocess.PIPE, text=True, preexec_fn=as_in_a_terminal)


def assert_ends_quietly(process):
    errors = process.communicate()[1]
    assert process.returncode == 130 and errors.strip().startswith("Interrupted.") and "Traceback" not in errors


def test_ctrl_c_while_the_program_is_still_loading_ends_it_quietly():
    assert_ends_quietly(start([sys.executable, "-c", WHILE_IMPORTING, "typer"]))


def test_ctrl_c_while_a_file_is_read_leaves_nothing_behind(gateway):
    os.mkfifo(pipe := gateway.folder / "slow.xls")
    process = start(gateway.command_line("send", pipe, "--form", TO_CFR))
    with pipe.open("wb"):
        eventually(lambda: list((gateway.path / "blobs" / "staging").iterdir()))
        process.send_signal(signal.SIGINT)
        assert_ends_quietly(process)
    assert gateway.stored_files() == [] and gateway.edo("audit", "receipts") == []


@pytest.mark.parametrize("name", ["rows.csv", "rows.xlsx"])
def test_an_interrupted_export_leaves_the_earlier_file_as_it_was(tmp_path, name):
    def rows():
        yield {"id": 1}
        raise KeyboardInterrupt

    (path := tmp_path / name).write_bytes(b"earlier")
    with pytest.raises(KeyboardInterrupt):
        export(rows(), ["id"], path)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"earlier"]


def test_an_uninterrupted_step_ends_before_ctrl_c_takes_effect():
    steps, before = [], signal.signal(signal.SIGINT, lambda *_: steps.append("interrupted"))
    try:
        with uninterrupted():
            signal.raise_signal(signal.SIGINT)
            steps.append("done")
    finally:
        signal.signal(signal.SIGINT, before)
    assert steps == ["done", "interrupted"]

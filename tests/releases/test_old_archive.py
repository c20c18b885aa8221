"""What a release stored gets evidence records, and is not destroyed early."""

import shutil

import pytest

from tests.support.archive_stamps import ClockedService
from tests.support.gateway import Gateway
from tests.support.packs import Pack

pytestmark = pytest.mark.xdist_group("releases")


def test_every_document_of_a_release_is_covered_by_the_first_stamp(released_run, tmp_path):
    gateway, listings = Gateway(tmp_path), released_run[1]["listings"]
    shutil.copytree(released_run[0] / "home", gateway.path)
    with ClockedService().serving(gateway):
        assert gateway.edo("archive", "stamp")["documents"] == len(listings["audit receipts"])
        gateway.edo("archive", "renew", "--rehash")
        for row in listings["audit retention"]:
            pack = Pack(gateway, row["id"])
            assert f"proof/01-{row['filename']}.ers" in pack.members
            assert pack.verdict()["trusted"] and pack.script()[0] == 0
    assert gateway.edo("audit", "verify")["ok"]


def test_a_backup_of_a_release_restores_into_a_new_home_with_its_way_of_counting_unknown(released_run, tmp_path):
    gateway = Gateway(tmp_path)
    gateway.edo("init")
    assert gateway.edo("restore", released_run[0] / "backup.tar")["ok"]
    assert gateway.edo("archive", "term-start")["start"] is None

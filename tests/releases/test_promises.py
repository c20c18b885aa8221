"""The two promises: programs written against a release keep working, and what it stored opens whole."""

import re
import shutil
import subprocess
import sys

import pytest

from tests.support import needs
from tests.support.gateway import Gateway, authority, holder

# One worker runs all of these, because each worker would run the scenario again.
pytestmark = pytest.mark.xdist_group("releases")

# A release may add keys, and may reword the sentences that stand under these.
SENTENCES = {"detail", "reason", "explanation", "message", "warnings"}


@pytest.fixture(scope="session")
def current_run(run_scenario):
    return run_scenario(needs.ROOT, None, "--demo")


def shape(value, path=""):
    """Every key in a JSON value, with the types found under it."""
    if isinstance(value, dict):
        return {path, *(each for key, item in value.items() for each in shape(item, f"{path}.{key}"))}
    if isinstance(value, list):
        return {path, *(each for item in value for each in shape(item, f"{path}[]"))}
    return {path} if value is None else {path, f"{path}: {type(value).__name__}"}


def only_as_in(old, new):
    """`new`, without the keys that `old` lacks, and with the wording of `old`."""
    if isinstance(old, dict) and isinstance(new, dict):
        reworded = {key for key in SENTENCES & old.keys() & new.keys() if bool(old[key]) == bool(new[key])}
        return {key: old[key] if key in reworded else only_as_in(old[key], new[key]) for key in old if key in new}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return list(map(only_as_in, old, new))
    return new


def test_the_scenario_runs_every_command_of_the_release(released_run):
    _, report = released_run
    assert [name for name in report["commands"] if not any(name in line for line in report["answers"])] == []


def test_every_json_key_is_still_answered_with_its_type(released_run, current_run):
    old, new = released_run[1]["answers"], current_run[1]["answers"]
    lost = {line: shape(was) - shape(now) for (line, was), now in zip(old.items(), new.values(), strict=True)}
    assert {line: keys for line, keys in lost.items() if keys} == {}


def test_every_command_and_flag_is_still_offered_and_none_has_become_required(released_run, current_run):
    old, new = released_run[1]["commands"], current_run[1]["commands"]
    for name, options in old.items():
        assert options.keys() <= new[name].keys(), name
        for flag, now in new[name].items():
            was = options.get(flag, {"required": False, "choices": []})
            assert was["required"] or not now["required"], (name, flag)
            assert not now["choices"] or set(was["choices"]) <= set(now["choices"]), (name, flag)


@pytest.mark.parametrize("kind", ["routes", "settings"])
def test_every_route_and_setting_is_still_offered(released_run, current_run, kind):
    assert released_run[1][kind] and set(released_run[1][kind]) <= set(current_run[1][kind])


def test_the_python_names_of_the_release_still_work(release, tmp_path, monkeypatch):
    authority("rsa").root.save(tmp_path, "ca"), holder("rsa", "A").save(tmp_path, "my")
    monkeypatch.chdir(tmp_path)
    examples, names = re.findall("```python\n(.*?)```", (release / "docs" / "python.md").read_text(), re.DOTALL), {}
    assert examples
    for each in (*examples, NAMED_WITHOUT_AN_EXAMPLE):
        exec(each, names)


NAMED_WITHOUT_AN_EXAMPLE = """
import pytest
from formcatalog.errors import CatalogError
from signing.errors import SigningError

day = date(2027, 1, 11)
assert form in builtin_catalog().forms(day) and Calendar().is_working(day)
assert Calendar().add_working_days(day, 5) == date(2027, 1, 18)
found = due(rule, Calendar(), Period(2025, 1))
assert found.provisional is False and isinstance(found.explanation, str) and found.explanation
assert load_identity(certificate, Path("my.key").read_bytes(), None).certificate == certificate
forged = verification.verify(cades.sign([content], me, now), [b"forged"], policy)
assert (forged.intact, forged.trusted, forged.fault.code) == (False, False, "content_altered")
for error, call, code in (
    (CatalogError, lambda: builtin_catalog().form("NO_SUCH_FORM", day), "unknown_form"),
    (SigningError, lambda: verification.verify(cades.sign([content], me, now), None, policy), "detached"),
):
    with pytest.raises(error) as caught:
        call()
    assert caught.value.code == code and isinstance(caught.value.message, str) and caught.value.message
"""


def assert_holds_all_of(gateway, folder, report):
    checked = gateway.edo("audit", "verify", "--checkpoint", folder / "checkpoint.json")
    assert checked["ok"] and checked["checkpoints"] >= 2 and checked["blobs"] >= 20
    for line, old in report["listings"].items():
        assert only_as_in(old, gateway.edo(*line.split())) == old, line


def assert_goes_on_working(gateway, relay, folder, report):
    gateway.configure("mail", host="127.0.0.1", port=relay.port, tls="none", sender="edo@ats.example")
    (queued,) = report["listings"]["queue list"]
    gateway.serve()
    assert gateway.state(queued["id"]) == "sent"
    for document in report["listings"]["audit receipts"]:
        gateway.edo("audit", "export", document["id"], "--output", pack := gateway.folder / "pack.zip")
        assert gateway.edo("verify", pack)["trusted"]
    with gateway.site() as site:
        token = {"Authorization": f"Bearer {(folder / 'token').read_text()}"}
        assert [each["filename"] for each in site.get("/api/v1/documents", headers=token).json()] == ["3.xls"]
    assert gateway.edo("audit", "verify", "--checkpoint", folder / "checkpoint.json")["ok"]


def test_a_sqlite_home_opens_whole_and_goes_on_working(released_run, tmp_path, relay):
    gateway = Gateway(tmp_path)
    shutil.copytree(released_run[0] / "home", gateway.path)
    assert_holds_all_of(gateway, *released_run)
    assert_goes_on_working(gateway, relay, *released_run)


def test_a_postgresql_home_opens_whole_and_goes_on_working(release, run_scenario, postgresql, tmp_path, relay):
    folder, report = run_scenario(release, database := postgresql())
    gateway = Gateway(tmp_path, database=database)
    shutil.copytree(folder / "home", gateway.path, dirs_exist_ok=True)
    assert_holds_all_of(gateway, folder, report)
    assert_goes_on_working(gateway, relay, folder, report)


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_a_backup_restores_whole(released_run, tmp_path, relay, database, request):
    gateway = Gateway(tmp_path, database=request.getfixturevalue("postgresql")() if database == "postgresql" else None)
    assert gateway.edo("restore", released_run[0] / "backup.tar")["ok"]
    assert_holds_all_of(gateway, *released_run)
    gateway.edo("queue", "resume")
    assert_goes_on_working(gateway, relay, *released_run)


@pytest.mark.parametrize("name", ["bounced", "encrypted", "confirmed", "incoming", "destroyed"])
def test_an_evidence_pack_verifies_with_no_home(released_run, tmp_path, name):
    folder, stranger = released_run[0], Gateway(tmp_path)
    assert stranger.edo("verify", folder / f"pack-{name}.zip", "--trust", stranger.root)["trusted"]


def test_a_release_refuses_a_home_from_a_newer_one_untouched(release, gateway):
    gateway.sql("UPDATE alembic_version SET version_num = '9999'")
    before = gateway.sql("SELECT * FROM journal_head")
    line = [sys.executable, "-m", "gateway", "--home", gateway.path, "party", "list", "--json"]
    assert "newer_home" in subprocess.run(line, cwd=release, capture_output=True, text=True).stdout
    assert gateway.refusal("init")["code"] == "newer_home" and gateway.sql("SELECT * FROM journal_head") == before


def test_the_released_migrations_are_unchanged(release):
    released = sorted((release / "gateway/store/migrations/versions").glob("*.py"))
    assert released
    for each in released:
        assert (needs.ROOT / each.relative_to(release)).read_bytes() == each.read_bytes()


def test_a_column_added_after_the_release_cannot_be_filled_unnoticed(released_run, tmp_path):
    gateway = Gateway(tmp_path)
    shutil.copytree(released_run[0] / "home", gateway.path)
    gateway.edo("init")
    gateway.sql("""UPDATE evidence SET sentence = '{"id": "phrase.verbatim", "values": {"words": "Forged"}}'""")
    assert {each["code"] for each in gateway.edo("audit", "verify", status=1)["problems"]} == {"row_altered"}

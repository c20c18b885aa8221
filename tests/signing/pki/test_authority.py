from tests.support.gateway import holder


def test_a_saved_key_is_for_its_owner_alone(tmp_path):
    _, key = holder("rsa", "A").save(tmp_path, "a")
    assert key.stat().st_mode & 0o777 == 0o600

import pytest

from tests.support.browser import chromium


@pytest.fixture
def browser(tmp_path):
    with chromium(tmp_path / "downloads") as opened:
        yield opened

import pytest

from tests.support.gateway import Gateway
from tests.support.office import Office


@pytest.fixture
def office(gateway):
    return Office(gateway)


@pytest.fixture(scope="session")
def _common_office(tmp_path_factory, model_gateway):
    return Office(Gateway(tmp_path_factory.mktemp("office")).copy_of(model_gateway))


@pytest.fixture
def common(_common_office):
    """One home for the many tests that only take a message in. Its inbox starts empty."""
    _common_office.collect()
    return _common_office

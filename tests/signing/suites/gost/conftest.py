import pytest

from tests.support import gost


@pytest.fixture(params=gost.BACKENDS)
def backend(request):
    with gost.using(request.param):
        yield request.param


@pytest.fixture
def gcrypt():
    with gost.using("gcrypt"):
        yield

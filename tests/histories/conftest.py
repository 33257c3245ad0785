import pytest

from tests.seeds import SEEDS


@pytest.fixture(scope="module", params=SEEDS)
def seed(request):
    return request.param

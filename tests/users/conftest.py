import pytest
from pwdlib import PasswordHash
from pwdlib.hashers.argon2 import Argon2Hasher

from treatybook.books.users import passwords


@pytest.fixture(autouse=True, scope="module")
def _cheap_hashes():
    """Argon2 still, but at its least cost."""
    cheap = PasswordHash([Argon2Hasher(time_cost=1, memory_cost=8, parallelism=1)])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(passwords, "hasher", lambda: cheap)
        patch.delenv("TREATYBOOK_TOKEN", raising=False)
        yield

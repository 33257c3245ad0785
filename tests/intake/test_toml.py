from decimal import Decimal

import pytest

from tests.support import EXAMPLE
from treatybook.core.problems import Refused
from treatybook.intake.toml import read_terms, read_toml
from treatybook.terms.company import Company

ALDER = (EXAMPLE / "companies" / "ALDER.toml").read_text()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_toml_saved_by_notepad(tmp_path, encoding):
    (tmp_path / "a.toml").write_bytes('name = "Société"\r\nshare = 33.335\r\n'.encode(encoding))
    assert read_toml(tmp_path / "a.toml") == {"name": "Société", "share": Decimal("33.335")}


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("years = 20", "yeras = 20", 'plans.T20.yeras: "yeras" is not a key here. Did you mean "years"?'),
        ("amount = 100_000", "amont = 1", 'retention[2].amont: "amont" is not a key here. Did you mean "amount"?'),
        ('currency = "USD"', "", "company.currency: is missing"),
        ('"nearest"', '"neerest"', 'Did you mean "nearest"?'),
        ("250_000", "250,000", "with no comma"),
        ('"USD"', "“USD”", "row 4: is not valid TOML"),
        ("[plans.UL]", '[layout]\nencoding = "klingon"\n[plans.UL]', "is not an encoding"),
    ],
)
def test_a_mistake_is_told_by_its_key_with_a_remedy(tmp_path, old, new, said):
    (tmp_path / "a.toml").write_text(ALDER.replace(old, new), encoding="utf-8")
    with pytest.raises(Refused) as refusal:
        read_terms(tmp_path / "a.toml", Company)
    assert said in str(refusal.value)

"""The benchmark's book is what its report says it is. Nothing here is timed."""

from collections import Counter

import pytest

from tests.bench.book import generate
from tests.contents import files_in
from tests.model import Books
from tests.model.arithmetic import span
from tests.model.policies import lives
from tests.model.risk import place
from tests.model.terms import Terms
from tests.support import read_csv


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bench")
    return folder, generate(folder, 1_000, 12)


def test_the_same_seed_gives_the_same_book(book, tmp_path):
    generate(tmp_path, 1_000, 12)
    assert files_in(tmp_path) == files_in(book[0])


def test_it_has_the_cessions_asked_for(book):
    model = Books()
    model.load(book[0] / "book")
    terms = Terms(model.companies["BENCH"], model.treaties.values(), model.tables)
    placed = [one for life in lives(model.records["BENCH"], terms, span("2021Q4")[1]) for one in place(life, terms)]
    assert sum(len(one.cessions_on(one.policy.issued)) for one in placed) == book[1]["cessions"]
    assert 1_000 <= book[1]["cessions"] <= 1_002


def test_a_fifth_of_lives_have_several_policies_and_two_in_a_hundred_policies_have_news(tmp_path):
    folder, sizes = tmp_path, generate(tmp_path, 8_000, 12)
    policies = Counter(row["life_id"] for row in read_csv(folder / "book" / "policies.csv"))
    assert sum(count > 1 for count in policies.values()) / len(policies) == pytest.approx(0.2, abs=0.02)

    news = [(path.parent.name, row) for path in folder.glob("news/*/*.csv") for row in read_csv(path)]
    assert len(news) / 12 / sizes["policies"] == pytest.approx(0.02, abs=0.002)
    late = 0
    for quarter, row in news:
        day = row.get("effective_date") or row.get("issue_date") or row["date_of_death"]
        late += f"{day[:4]}Q{(int(day[5:7]) + 2) // 3}" < quarter
    assert late / len(news) == pytest.approx(0.25, abs=0.04)

"""The quick ways of sorting, adding and finding give what plain Python does, on both sides of where each is chosen."""

from collections import Counter

import numpy as np
import pytest

from treatybook.core.columns import BLANK, Columns, constant, locate, ranked, summed, texts


@pytest.mark.parametrize("step", [1, 3, 10**12])
def test_keys_are_located_however_far_apart_they_are(step):
    among = [step * key for key in (7, -2, 3, 0, 9)]
    wanted = [*(step * key for key in range(-5, 13)), -(2**63), 2**63 - 1]
    expected = [among.index(key) if key in among else BLANK for key in wanted]
    assert locate(np.array(wanted), np.array(among)).tolist() == expected


@pytest.mark.parametrize("highest", [0, 2**16 - 1, 2**16, 2**62])
def test_rows_keep_their_order_within_a_key_of_any_width(highest):
    keys = [highest, 0, highest // 2, highest, 0, highest // 2]
    rows = Columns(same=np.full(6, 5), key=np.array(keys), place=np.arange(6), cents=10 ** np.arange(6))
    assert rows.sorted_by("same", "key")["place"].tolist() == sorted(range(6), key=keys.__getitem__)
    sums = Counter()
    for place, key in enumerate(keys):
        sums[key] += 10**place
    expected = [{"same": 5, "key": key, "place": keys.index(key), "cents": sums[key]} for key in sorted(sums)]
    assert list(rows.totals(("key", "same"), ["cents"]).rows()) == expected


def test_texts_are_ranked_in_order():
    places, found = ranked(texts(["WL", "T10", "", "WL"]))
    assert (places.tolist(), found.tolist()) == ([2, 1, 0, 2], ["", "T10", "WL"])


def test_each_column_of_a_matrix_is_summed_exactly():
    values = np.array([[2**60, 1], [5, 2], [1, 3]])
    assert summed(3, np.array([2, 0, 2]), values).tolist() == [[5, 2], [0, 0], [2**60 + 1, 4]]


def test_a_constant_column_is_picked_from_and_stacked_without_being_filled_in():
    def part(plan, size):
        return Columns(key=np.arange(size), plan=constant(plan, size), void=constant(0, size))

    rows = Columns.stack([part("T10", 2), part("WL", 0), part("T20", 3)]).take(np.array([4, 0, 0]))
    assert [tuple(row.values()) for row in rows.rows()] == [(2, "T20", 0), (0, "T10", 0), (0, "T10", 0)]
    assert rows["void"].strides == (0,)
    assert rows.take(np.zeros(3, bool))["void"].tolist() == []
    with pytest.raises(TypeError):
        constant(1.5, 2)

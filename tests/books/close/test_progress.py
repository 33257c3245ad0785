"""Long steps show a bar on a terminal, and nowhere else."""

import io
import sys

import pytest

from tests.small_book import book, policy
from treatybook.books.close import working as quarter
from treatybook.cli import main


@pytest.mark.parametrize("terminal", [True, False])
def test_a_close_of_several_batches(tmp_path, monkeypatch, terminal):
    db, screen = book(tmp_path, [policy(number) for number in "ABCD"]), io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(quarter, "POLICIES_A_BATCH", 2)
    monkeypatch.setattr(sys, "stderr", screen)
    with pytest.raises(SystemExit):
        main(["close", "2024Q1", "--db", str(db)])
    *bars, left_on_screen = screen.getvalue().split("\r\x1b[K")
    assert any("OAK 2024Q1" in bar for bar in bars) == terminal
    assert left_on_screen == "OAK 2024Q1 closed: 8 lines.\n"

"""The main paths, in Chromium, against `treatybook serve`."""

import pytest

from tests.web.serving import Visitor, chromium, need_chromium, serving

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def started(db, tmp_path_factory):
    need_chromium()
    with serving(db) as (address, _), chromium(tmp_path_factory.mktemp("profile")) as browser:
        yield Visitor(browser, address)


@pytest.fixture
def visitor(started):
    yield started
    # A broken link to a style, or anything that the content security policy stopped, would be logged.
    assert started.browser.get_log("browser") == []


def test_from_a_statements_total_to_the_source_row(visitor):
    visitor.go("/")
    for link in ("ALDER-YRT", "2025Q1"):
        visitor.follow(link)
    assert "ALDER owes HARBOR" in visitor.find(".lead").text
    for link in ("-879.23", "-117.43"):
        visitor.follow(link)
    opened = visitor.find("details[open]").text
    assert "−704.60 × 61 / 366" in opened and "transactions.csv row 2" in opened


def test_the_filter_and_the_order_live_in_the_address(visitor):
    visitor.go("/cessions")
    visitor.find("option[value=ALDER-YRT]").click()
    visitor.find("option[value=all]").click()
    visitor.find("[name=least]").send_keys("400,000")
    visitor.then(visitor.find(".filter button").click)
    visitor.follow("Ceded amount")
    visitor.follow("Ceded amount")
    visitor.browser.refresh()
    cells = visitor.browser.find_elements("css selector", "#cessions tbody td:nth-last-child(2)")
    amounts = [int(cell.text.replace(",", "").replace(".", "")) for cell in cells]
    assert len(amounts) > 1 and amounts == sorted(amounts, reverse=True) and min(amounts) >= 40_000_000
    assert visitor.find("[name=treaty]").get_attribute("value") == "ALDER-YRT"
    assert {cell.value_of_css_property("text-align") for cell in cells} == {"right"}


def test_by_keyboard_alone_from_the_search_box_to_a_lifes_picture(visitor):
    visitor.go("/")
    visitor.then(lambda: visitor.press(*["TAB"] * 10, "L03", "ENTER"))
    visitor.press("TAB", "ENTER", "TAB", "TAB")
    assert visitor.browser.switch_to.active_element.text == "L03"
    visitor.then(lambda: visitor.press("ENTER"))
    # 250,000 of the life's 700,000 is kept, and 60% of the rest is with NORTH.
    kept, north = (bar.rect["width"] for bar in visitor.browser.find_elements("css selector", "svg rect")[:2])
    assert kept / north == pytest.approx(250 / 270, rel=0.02)


def test_a_narrow_window_does_not_scroll_sideways(visitor):
    visitor.browser.set_window_size(800, 900)
    for path in ("/", "/treaty?company=ALDER&treaty=ALDER-YRT", "/policy?policy=009"):
        visitor.go(path)
        assert visitor.browser.execute_script("return document.documentElement.scrollWidth <= innerWidth"), path

"""Uses reports as a reader does: with a mouse and a keyboard, in Chromium."""

import re

import pytest

import asktell_pso as pso
from asktell_pso import report
from asktell_pso.report._page import Page
from asktell_pso.report._runs import Runs
from tests.report import studies
from tests.report.browser import CHROMIUM, chromium, opened

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on PATH")


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def browse(browser, tmp_path):
    def open_report(optimizer, width=1200, **options):
        path = report.write_html(optimizer, tmp_path / "report.html", **options)
        return opened(browser, path, width)

    return open_report


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def ids(page):
    return [int(text) for text in texts(page, "#sheet tbody td:first-child")]


def card(page):
    return dict(zip(texts(page, "#chosen dt"), texts(page, "#chosen dd"), strict=True))


def point_at(page, mark):
    """Moves the mouse onto a mark. Plotly's own layer lies above it and takes the events."""
    mark.evaluate("mark => mark.closest('.plot').scrollIntoView({block: 'center'})")
    box = mark.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    return page.locator(".hovertext").first.text_content()


def click(page):
    page.mouse.down()
    page.mouse.up()
    page.wait_for_selector("#chosen:not([hidden])")


def test_every_plot_draws_and_users_text_stays_text(browse):
    title = "</title>" + studies.MARKUP[4]
    with browse(studies.marked_up(), title=title) as page:
        drawn = page.locator("section:has(.trace .point, .trace .js-line)")
        assert drawn.evaluate_all("all => all.map(section => section.id)") == [
            *("progress", "constraints", "importance", "contours", "parameters", "parallel"),
            *("timeline", "failures", "swarm"),
        ]
        assert page.title() == title
        assert set(studies.MARKUP) <= set(texts(page, "svg text")) & set(texts(page, "#sheet td"))
        tooltip = point_at(page, page.locator("#progress .xy .point").last)
        assert f"{studies.MARKUP[0]} = {studies.MARKUP[0]}" in tooltip
        click(page)
        assert card(page)[studies.MARKUP[0]] == studies.MARKUP[0]
        assert page.locator(":is(main, aside) :is(a:not(.modebar-btn), img, b)").count() == 0
        buttons = page.locator("#progress .modebar-btn").evaluate_all(
            "all => all.map(button => button.dataset.title).join()"
        )
        assert "Zoom" in buttons
        assert not re.search("share|cloud|studio", buttons, re.IGNORECASE)


def test_the_table_sorts_and_filters(browse):
    optimizer = pso.Optimizer({"kind": ["oak", "elm"], "size": pso.Int(1, 20)}, "pso")
    for kind, size, value in (("oak", 10, 3.5), ("elm", 9, 1e-7), ("oak", 2, 20.0)):
        optimizer.add({"kind": kind, "size": size}, value)
    optimizer.fail(optimizer.add_pending({"kind": "elm", "size": 1}), "Split in two")
    with browse(optimizer) as page:
        assert ids(page) == [1, 0, 2, 3]
        for heading, order in (
            ("size", [3, 2, 1, 0]),
            ("size", [0, 1, 2, 3]),
            ("value", [1, 0, 2, 3]),
            ("value", [2, 0, 1, 3]),
        ):
            page.get_by_role("button", name=heading, exact=True).click()
            assert ids(page) == order
        for query, found in (
            ("oak", [2, 0]),
            ("split two", [3]),
            ("size >= 9, kind != oak", [1]),
            ("value<1e-3", [1]),
            ("[(", []),
        ):
            page.fill("#filter", query)
            assert ids(page) == found
        assert texts(page, "#matches")[0].startswith("0 of 4 rows match.")
        page.fill("#filter", "")
        page.click("#sheet tbody tr")
        assert card(page) == {"status": "completed", "value": "20", "kind": "oak", "size": "2"}
        page.keyboard.press("Escape")
        assert page.is_hidden("#chosen")


def test_contours_of_choices_and_of_numbers_share_one_scale(browse):
    with browse(studies.mixed()) as page:
        assert page.locator("#contours .heatmaplayer image").count() == 2
        assert page.locator("#contours .contourlayer .contour").count() == 1
        assert len(texts(page, "#contours .cbaxis text")) == 3


def test_a_point_of_the_front_is_chosen_on_a_phone(browse):
    optimizer = studies.trade_off(12, objectives=3)
    with browse(optimizer, width=390) as page:
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        panels = [each.bounding_box() for each in page.locator("#front .nsewdrag").all()]
        assert [panel["width"] > 250 for panel in panels] == [True] * 3
        tooltip = point_at(page, page.locator("#front .subplot.xy .point").last)
        click(page)
        chosen = optimizer.front[-1]
        assert tooltip.startswith(f"id {chosen.id}:")
        assert {name: float(card(page)[name]) for name in chosen.params} == chosen.params
        assert texts(page, "#sheet tr.chosen td:first-child") == [str(chosen.id)]
        marked = "document.querySelector('#front .plot').data.map(each => each.selectedpoints)"
        assert list(filter(None, page.evaluate(marked))) == [[len(optimizer.front) - 1]] * 3


def test_a_watched_page_reloads_and_keeps_the_readers_place(browser, tmp_path):

    optimizer, path = studies.with_values([4.0, 3.0, 2.0]), tmp_path / "report.html"
    where = "document.getElementById('results').getBoundingClientRect().top"
    zoom = "document.querySelector('#progress .plot').layout.xaxis.range"
    Page(optimizer, "Before", Runs()).write(path)
    with opened(browser, path) as page:
        page.fill("#filter", "value > 2")
        page.get_by_role("button", name="id", exact=True).click()
        page.click("#sheet tbody tr")
        page.evaluate(
            "async () => { await Plotly.relayout("
            "document.querySelector('#progress .plot'), {'xaxis.range': [1, 2]}) }"
        )
        place = page.evaluate(where)
        Page(optimizer, "Watched", Runs()).write(path, live=True)
        page.reload()
        optimizer.tell(optimizer.ask(20), [1.0] * 18 + [7.0, None])
        Page(optimizer, "After", Runs()).write(path)
        page.wait_for_selector("body[data-drawn] h1:text('After')")
        assert ids(page) == [0, 1, 21]
        assert texts(page, "#chosen h2") == ["Result 0"]
        assert page.evaluate(where) == pytest.approx(place, abs=2)
        assert page.evaluate(zoom) == [1, 2]


def test_a_hundred_thousand_results(browse, tmp_path):
    with browse(studies.large()) as page:
        assert 3000 < page.locator(".trace .point").count() < 15_000
        assert sum("of 100,000" in note for note in texts(page, ".note")) >= 4
        assert len(ids(page)) == 100
        assert ids(page)[0] == 54_321
    assert (tmp_path / "report.html").stat().st_size < 6e6

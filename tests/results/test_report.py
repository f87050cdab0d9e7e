import os
import shutil
from contextlib import contextmanager
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from pyproj import Transformer

import gridsim
from gridsim.plot.basemap import Basemap
from gridsim.plot.scales import Scale
from gridsim.report import map_data as report_map
from gridsim.report.page import write_run_report
from gridsim.results.view import find_view
from gridsim.runs.result import stored
from tests.results.runs import HOSTILE, run_toy

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not (chromium and find_spec("playwright")):
        give_up = pytest.fail if os.environ.get("CI", "").lower() == "true" else pytest.skip
        give_up("the report's tests need Chromium on PATH, and playwright")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=chromium, args=[*QUIET, "--no-first-run", "--disable-sync"]
        )


@contextmanager
def opened(browser, folder, width=1100, height=1200, **device):
    """The report, which must log no error and ask for nothing but itself."""
    page = browser.new_page(viewport={"width": width, "height": height}, **device)
    page.set_default_timeout(20_000)
    address, events = folder.as_uri(), []
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(str(error)))
    page.on("request", lambda request: events.append(request.url))
    page.goto(f"{address}/report.html")
    page.wait_for_selector("#map[aria-label*=',']")
    yield page
    assert events == [f"{address}/report.html"]
    page.close()


def picture_of(page, label):
    page.wait_for_selector(f"#map[aria-label='{label}']")
    return page.evaluate("document.getElementById('map').toDataURL()")


def place_of(page, result, x, y):
    """Where a place in the run's projection lies on the map, before any zoom."""
    left, bottom, right, top = Basemap(stored(result).domain).bounds
    box = page.locator("#map").bounding_box()
    return {"x": (x - left) / (right - left) * box["width"], "y": (top - y) / (top - bottom) * box["height"]}


def hovered(page, result, x, y):
    """The number shown at a place in the run's projection."""
    page.hover("#map", position=place_of(page, result, x, y))
    return tip(page)


def point_at(shape):
    """A scroll hides the tip, and is reported a frame late."""
    shape.scroll_into_view_if_needed()
    shape.evaluate("() => new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    shape.hover(force=True)


def tip(page):
    assert page.is_visible("#tip")
    return float(page.inner_text("#tip-value").split()[0].replace(",", "").replace("−", "-"))


def write_again(result, folder):
    """The report with the maps of every year."""
    run = stored(result)
    write_run_report(run, Basemap(run.domain), result.summarize(), folder, brief=False)


def downloaded(page, button):
    with page.expect_download() as download:
        page.click(button)
    return download.value.suggested_filename, pd.read_csv(download.value.path())


def whole_cells(result):
    cells = result.dataset["cell_area"].to_series()
    return cells.index[cells == cells.max()][::23]


def test_the_controls_change_the_map_and_hovering_reads_the_result(browser, yearly):
    with opened(browser, yearly.path) as page:
        picture_of(page, "biomass, sild $ø$, 2002")  # the largest catch leads
        page.select_option("#map-group", "cod")
        pictures = [picture_of(page, "biomass, cod, 2002")]
        page.fill("#map-time", "1")
        pictures.append(picture_of(page, "biomass, cod, 2001"))
        page.select_option("#map-layer", "length")
        pictures.append(picture_of(page, "length, cod, age 1, 2001"))
        page.select_option("#map-group", "sild $ø$, age 2")
        pictures.append(picture_of(page, "length, sild $ø$, age 2, 2001"))
        assert len(set(pictures)) == 4

        page.select_option("#map-layer", "catch")
        page.select_option("#map-group", "sild $ø$")
        picture_of(page, "catch, sild $ø$, 2001")
        catch = yearly.dataset["catch"].isel(time=1, group=1)
        for y, x in whole_cells(yearly):
            assert hovered(page, yearly, x, y) == float(f"{float(catch.sel(x=x, y=y)):.4g}")


def test_zoom_pan_click_and_play(browser, yearly):
    y, x = whole_cells(yearly)[2]
    expected = [float(f"{one:.4g}") for one in yearly.dataset["biomass"][:, 1].sel(x=x, y=y).values]
    with opened(browser, yearly.path) as page:
        whole = picture_of(page, "biomass, sild $ø$, 2002")
        place, box = place_of(page, yearly, x, y), page.locator("#map").bounding_box()
        across, down = box["x"] + place["x"], box["y"] + place["y"]
        page.mouse.dblclick(across, down)
        page.mouse.wheel(0, -200)
        page.wait_for_selector("#map[data-zoom='4']")
        page.mouse.down()
        page.mouse.move(across + 150, down + 100, steps=3)
        page.mouse.up()
        assert picture_of(page, "biomass, sild $ø$, 2002") != whole

        page.mouse.click(across + 150, down + 100)  # the cell has come along
        zone = page.input_value("#series-area")
        assert zone in HOSTILE and zone in page.inner_text("#place-name")
        page.mouse.move(0, 0)
        page.focus("#place")
        assert [page.keyboard.press("ArrowLeft") or tip(page) for _ in expected] == expected[::-1]

        page.click("#zoom-all")
        page.click("#map-play")
        picture_of(page, "biomass, sild $ø$, 2000")
        page.wait_for_selector("#map-play:text-is('Play')")
        assert page.inner_text("#map-date") == "2002"
        assert hovered(page, yearly, x, y) == expected[-1]


def test_keyboard_alone_on_a_narrow_screen(browser, yearly):
    with opened(browser, yearly.path, width=360) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        for _ in range(10):
            if page.evaluate("document.activeElement.id") != "map":
                page.keyboard.press("Tab")
        page.keyboard.press("+")
        before = page.inner_text("#spoken")
        for key in ("ArrowRight", "ArrowDown", "ArrowDown", "Enter"):
            page.keyboard.press(key)
        assert page.get_attribute("#map", "data-zoom") == "2"
        assert page.inner_text("#spoken") != before
        assert page.inner_text("#spoken").split(", ")[1].removesuffix(" · 2002") in page.inner_text(
            "#place-name"
        )


def test_the_table_shown_downloads(browser, boxes):
    with opened(browser, boxes.path) as page:
        page.select_option("#table-variable", "catch")
        name, table = downloaded(page, "#table-download")
        _, budget = downloaded(page, "section:has(h2:text-is('Budget')) button")
    assert name == "catch-in-2002-t.csv" and set(budget["units"] + budget["years"]) == {"t2000–2002"}
    assert table[["year", "variable", "units"]].drop_duplicates().to_numpy().tolist() == [
        [2002, "catch", "t"]
    ]
    table = table.set_index("area")
    catch = boxes.summarize().query("variable == 'catch' and year == 2002 and group == 'cod'")
    assert table.index.tolist() == ["all", HOSTILE[0], "'=1+1", "../x"]
    np.testing.assert_allclose(table["cod"], np.roll(catch["value"], 1), rtol=1e-8)


@pytest.fixture(scope="module")
def gulf(tmp_path_factory):
    changes = {"time.spin_up": 0}
    folder = tmp_path_factory.mktemp("gulf")
    return gridsim.run("gulf-of-alaska", folder, resolution=60, years=2, maps=False, set=changes)


@pytest.mark.parametrize("phone", [False, True])
def test_a_reader_finds_kodiaks_pollock_catch_and_downloads_it(browser, gulf, phone):
    written = pd.read_csv(gulf.path / "summary-inpfc.csv").query("variable == 'catch' and group == 'pollock'")
    kodiak = written.query("area == 'Kodiak'").reset_index(drop=True)
    assert (kodiak["value"] > 1000).all()
    off_kodiak = Transformer.from_crs(4326, gulf.crs, always_xy=True).transform(-150.5, 56.5)
    size = (375, 667) if phone else (1366, 700)
    with opened(browser, gulf.path, *size, has_touch=phone, is_mobile=phone) as page:
        if not phone:
            chart = page.locator("#series").bounding_box()
            assert chart["y"] + chart["height"] < size[1]
        page.select_option("#map-layer", "catch")
        page.select_option("#map-group", "pollock")
        picture_of(page, "catch, pollock, 2001")
        touch = page.tap if phone else page.click
        point_at(page.locator("#map"))
        touch("#map", position=place_of(page, gulf, *off_kodiak))
        assert tip(page) > 0 and page.inner_text("#tip-place").startswith("Kodiak")
        assert page.text_content("#series-name") == "catch, pollock: Kodiak (t)"
        point_at(page.locator("#series circle").last)
        touch("#series circle >> nth=-1")
        assert page.inner_text("#tip-value") == f"{kodiak['value'].iloc[-1]:,.0f} t" and tip(page)

        name, series = downloaded(page, "#series-download")
        assert name == "catch-pollock-kodiak-t.csv"
        pd.testing.assert_frame_equal(series, kodiak, rtol=1e-7)

        # Scrolled to its last column, the table still shows its areas and its units.
        page.locator("#table tr:last-child td").last.scroll_into_view_if_needed()
        assert page.text_content("#table-name") == "catch in 2001 (t)"
        for part in ("#table-name", "#table th:text-is('Kodiak')"):
            assert 0 <= page.locator(part).bounding_box()["x"] < 40
        assert page.evaluate("document.documentElement.scrollWidth") <= size[0]

        page.select_option("#table-group", "pollock")
        _, table = downloaded(page, "#table-download")
        assert table[["group", "variable", "units"]].to_numpy().tolist() == [["pollock", "catch", "t"]] * 2
        for area, rows in written.query("area != 'outside'").groupby("area"):
            np.testing.assert_allclose(table[area], rows["value"], rtol=1e-7)

        page.select_option("#table-set", "zones")
        assert page.text_content("#series-name").startswith("catch, pollock: zone ")


def test_the_year_outlasts_a_change_of_layer_and_the_tip_follows_play(browser, monthly, tmp_path):
    y, x = whole_cells(monthly)[2]
    write_again(monthly, tmp_path)
    with opened(browser, tmp_path) as page:
        page.fill("#map-time", "14")
        for layer, date in [("depth", "2002"), ("biomass by month", "January 2002"), ("catch", "March 2001")]:
            page.select_option("#map-layer", layer)
            page.wait_for_selector(f"#map[aria-label^='{layer}']")
            assert page.inner_text("#map-date") == date
            assert ("no map of 2001" in page.inner_text("#legend-remark")) == ("month" in layer)
        page.fill("#map-time", "33")
        before = hovered(page, monthly, x, y)
        page.dispatch_event("#map-play", "click")
        picture_of(page, "catch, sild $ø$, December 2002")
        assert tip(page) == float(f"{float(monthly.dataset['catch'][-1, 1].sel(x=x, y=y)):.4g}") != before


def test_the_legend_marks_what_lies_beyond_it(browser, yearly, monkeypatch, tmp_path):
    biomass = yearly.dataset["biomass"][-1, 1].to_series().dropna()
    end = (biomass.min() + biomass.max()) / 2
    monkeypatch.setattr(report_map, "_scale", lambda *_: Scale("YlGnBu", 0, float(end)))
    write_again(yearly, tmp_path)
    with opened(browser, tmp_path) as page:
        remark = page.inner_text("#legend-remark")
        assert remark.startswith(f"{(biomass > end).sum()} of {len(biomass)} cells above")
        assert f"up to {biomass.max():.4g} t" in remark
        ends = [
            page.evaluate(f"byId('legend-bar').style.getPropertyValue('--{one}')")
            for one in ("below", "above")
        ]
        assert ends[0] == "none" and ends[1].startswith("rgb")


def test_a_scale_holds_a_short_season_and_is_not_spread_over_a_trivial_range(yearly):
    biomass, length = (find_view(stored(yearly), name) for name in ("biomass", "length"))
    frames = np.ones((12, 1000))
    frames[3, :4] = 900
    assert report_map._scale(biomass, frames, 3).high == 900
    scale = report_map._scale(length, np.linspace(41.56, 41.6, 1000)[None], 0)
    assert scale.low < 38 and scale.high > 45


def test_the_headline_and_the_warning_share_a_baseline_and_ages_open_on_fish(browser, tmp_path):
    changes = {"fishing.multiplier": 20}
    result = gridsim.run("columbia-vancouver", tmp_path, boxes=True, years=3, maps=False, set=changes)
    data = result.dataset
    start, end = float(data["budget_start"][0, 0]), float(data["budget_end"][-1, 0])
    baseline = f"{round(start, -1):,.0f} t on 1 January 1951"
    assert (
        f"falls to {float(data['budget_end'].min()) / start:.0%} of its first biomass ({baseline})"
        in result.warnings[0]
    )
    with opened(browser, tmp_path) as page:
        headline = page.inner_text("#findings > p").replace("\N{NO-BREAK SPACE}", " ")
        assert f"from {baseline} to" in headline and f"(−{1 - end / start:.0%})" in headline
        assert f"−{100 * (1 - end / start):.1f}" in page.get_by_role("region", name="Overview").inner_text()
        assert "fishing mortality at age 4" in page.locator("#series-variable option").all_inner_texts()
        for layer in ("fishing_mortality_at_age", "numbers", "length"):
            page.select_option("#map-layer", layer)
            page.wait_for_selector(f"#map[aria-label^='{layer}']")
            age = int(page.input_value("#map-group").split()[-1])
            assert data[layer].sel(age=age)[-1].max() > 0
            assert page.input_value("#series-variable") == f"{layer}_age_{age}"


def test_scales_are_honest_and_a_climatology_shows_its_seasons(browser, yearly, monthly):
    with opened(browser, yearly.path) as page:
        assert page.locator("#series text").first.text_content() == "0"
        assert not page.is_visible("#forcing")
        point_at(page.locator("#seasons circle").nth(7))
        august = monthly.plot("temperature", by="month").axes[0].lines[0].get_ydata()[-5]
        assert page.inner_text("#tip-place") == "August 2002"
        assert tip(page) == pytest.approx(august, rel=1e-3)


def test_the_forcing_that_was_changed_comes_first_and_no_row_of_a_short_table_is_hidden(browser, tmp_path):
    changes = {"forcing.sea_level.offset": 0.05, "time.spin_up": 0}
    result = gridsim.run("columbia-vancouver", tmp_path, boxes=True, start=2000, years=1, set=changes)
    with opened(browser, result.path) as page:
        assert page.input_value("#forcing-variable") == "sea_level"
        page.click("#findings summary:has-text('Parameter provenance: 13 published')")
        table = page.get_by_role("region", name="Parameter provenance")
        assert table.evaluate("one => one.scrollHeight - one.clientHeight") == 0


def test_the_scenario_describes_itself_and_names_the_lead_group(browser, inputs, tmp_path):
    (inputs / "provenance.csv").write_text("parameter,status,source\ncatch,observed,logbooks\n")
    changes = {"output.lead_group": "Cod", "description": "Catches are <b>observed</b>.\n\nAll else is not."}
    result = run_toy(inputs, tmp_path / "run", boxes=True, set=changes)
    with opened(browser, result.path) as page:
        picture_of(page, "biomass, cod, 2002")
        *description, text = page.locator("#findings > p").all_inner_texts()
        assert "\n\n".join(description) == changes["description"]
        assert "Parameter provenance: 1 observed." in page.inner_text("#findings")
        assert text.startswith("The biomass of cod goes from") and "(−21%)" in text  # 0.99 ** 24


def test_a_response_is_drawn_over_what_the_run_met_and_names_keep_their_capitals(browser, tmp_path):
    response = {"forcing": "bottom_temperature", "group": "pacific cod", "acts_on": "growth", "slope": 0.2}
    changes = {"model.name": "Pacific cod", "movement.table": "default", "time.spin_up": 0}
    changes |= {
        "responses.warm_water": response | {"known_range": [-1, 1]},
        "forcing.bottom_temperature.offset": 2,
    }
    result = gridsim.run("example-stock", tmp_path, boxes=True, years=2, maps=False, set=changes)
    assert result.map().texts[0].get_text() == "Biomass: Pacific cod"
    with opened(browser, result.path) as page:
        assert page.locator("main section").first.inner_text().split("\n")[:2] == [
            "Warnings",
            *result.warnings,
        ]
        assert "water: growth of Pacific cod" in page.inner_text("#responses")
        assert "_" not in page.inner_text("#responses")
        assert "Met: 2 °C. Known: −1 to 1 °C." in page.inner_text("#responses")
        point_at(page.locator("#response-0 rect"))
        assert tip(page) == pytest.approx(np.exp(0.4), rel=0.01)


def test_boxes_tables_and_names(browser, boxes):
    with opened(browser, boxes.path) as page:
        point = stored(boxes).domain.outlines[1].centroid
        biomass = float(boxes.dataset["biomass"][-1, 1, 1])
        assert hovered(page, boxes, point.x, point.y) == float(f"{biomass:.4g}")
        assert page.inner_text("#tip-place") == "zone =1+1 · 2002"

        assert page.title() == "A toy </title> sea"
        assert page.locator("#table tbody th").all_inner_texts() == ["all", *HOSTILE]
        assert page.locator("script").count() == 2
        assert "<b>round</b> figure" in page.text_content("#findings")

        page.select_option("#table-variable", "catch")
        page.select_option("#table-year", "2001")
        catch = boxes.summarize().query("variable == 'catch' and year == 2001 and area == '../x'")["value"]
        assert page.locator("#table tr:last-child td").all_inner_texts() == [f"{one:,.0f}" for one in catch]
        before = page.inner_html("#series")
        page.select_option("#series-area", HOSTILE[0])
        assert page.inner_html("#series") != before


def test_months_have_their_own_series(browser, monthly, yearly):
    catch = monthly.summarize(by="month").query("variable == 'catch' and area == 'all' and group == 'cod'")
    with opened(browser, monthly.path) as page:
        page.select_option("#months-variable", "catch")
        page.select_option("#months-group", "cod")
        point_at(page.locator("#months circle").nth(14))
        assert page.inner_text("#tip-place") == "March 2001"
        assert page.inner_text("#tip-value") == f"{catch['value'].iloc[14]:,.0f} t"
        assert page.locator("#forcing circle").count() == 36
    with opened(browser, yearly.path) as page:
        assert page.locator("#months").count() == 0


def test_a_comparison(browser, yearly, fished, tmp_path):
    gridsim.compare(yearly, fished, tmp_path / "out", maps=False)
    with opened(browser, tmp_path / "out") as page:
        assert "fishing.multiplier" in page.inner_text("main")
        assert "Averaged over 2000–2002, the biomass of sild $ø$ changes" in page.inner_text("#findings")
        page.select_option("#map-layer", "biomass: change")
        page.select_option("#map-group", "cod")
        picture_of(page, "biomass: change, cod, 2002")
        y, x = whole_cells(yearly)[1]
        base, other = (float(run.dataset["biomass"][-1, 0].sel(x=x, y=y)) for run in (yearly, fished))
        assert hovered(page, yearly, x, y) == float(f"{other - base:.4g}") < 0


def test_any_value_survives_packing(browser, boxes):
    values = np.array([[0, np.nan, -1e-30, 9.9996, 1000], [1e30, 0.1, -123456, np.inf, 0.00099994]], "f4")
    text = report_map.pack(report_map.significant(values))
    with opened(browser, boxes.path) as page:
        found = page.evaluate("async (text) => Array.from(await unpack(text, 5), valueOf)", text)
    expected = [0, np.nan, -1e-30, 10, 1000, 1e30, 0.1, -123500, np.nan, 0.0009999]
    np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_a_large_run_is_thinned_to_fit(monthly, monkeypatch):
    run = stored(monthly)
    views = {name: find_view(run, name, "all", "all") for name in ("biomass", "catch")}

    def packed():
        found = report_map.map_data(views, Basemap(run.domain), brief=False)["views"]
        return found[0]["times"], sum(
            len(layer["values"]) for view in found for layer in view["layers"]
        ) * 3 / 4

    times, size = packed()
    assert len(times) == 36
    monkeypatch.setattr(report_map, "MOST_BYTES", size / 2)
    times, smaller = packed()
    assert times[-1] == "2002" and smaller <= size / 2

"""One reading of units, in parameter tables, catches and observations."""

import pytest

from gridsim.core.errors import InputError, Notes
from gridsim.io.tables import read_table
from gridsim.io.units import area_in, conversion, units_in
from gridsim.scenario.fishing import CATCHES

TONNES = {
    "t": 1, "mt": 1, "MT": 1, "metric tons": 1, "in tonnes": 1, "t wet weight": 1, "1000 kg": 1, "Mg": 1,
    "thousand metric tons": 1e3, "thousands of tonnes": 1e3, "10^3 t": 1e3, "10³ t": 1e3, "kilotonnes": 1e3,
    "kt": 1e3, "'000 t": 1e3, "000s t": 1e3, "1,000 mt": 1e3, "x1000 t": 1e3, "t x 1000": 1e3, "1e3 t": 1e3,
    "1000t": 1e3, "tonnes, thousands": 1e3, "Mt": 1e6, "million t": 1e6, "1,000,000 t": 1e6, "kg": 1e-3,
    "millions of pounds": 453.59237, "short tons": 0.90718474,
}  # fmt: skip
UNKNOWN = ["barrels", "cwt", "M t", "k tonnes", "t gutted", "thousands", "lakh tonnes"]


def catches(tmp_path, text, notes=None):
    (tmp_path / "catch.csv").write_text(text, encoding="utf-8")
    return read_table(tmp_path / "catch.csv", CATCHES, notes)["catch"].tolist()


@pytest.mark.parametrize(("units", "tonnes"), TONNES.items())
def test_a_mass_has_one_size_everywhere(tmp_path, units, tonnes):
    assert catches(tmp_path, f'year,"catch ({units})"\n2000,0.15\n') == [pytest.approx(0.15 * tonnes)]
    found = units_in(f"catch ({units})")
    assert (found.name, found.tonnes, found.unknown) == ("catch", pytest.approx(tonnes), "")
    assert conversion(units, "t") == (pytest.approx(tonnes), 0)


@pytest.mark.parametrize("units", UNKNOWN)
def test_other_units_are_not_taken_for_tonnes(tmp_path, units):
    with pytest.raises(InputError, match=units):
        catches(tmp_path, f"year,catch ({units})\n2000,0.15\n")
    assert units_in(f"catch ({units})").unknown


@pytest.mark.parametrize(
    ("value", "tonnes", "said"),
    [(0.15, 150_000, "a million tonnes"), (150_000, 150_000, "metric tons, since")],
)
def test_the_reading_of_mt_is_noted(tmp_path, value, tonnes, said):
    notes = Notes()
    assert catches(tmp_path, f"year,catch (Mt)\n2000,{value}\n", notes) == [tonnes]
    assert f"Mt is read as {said}" in next(iter(notes))


def test_units_in_a_row_are_converted_once_and_must_agree_with_the_heading(tmp_path):
    assert catches(tmp_path, "year;catch (kt)\n;kt\n2000;1,5\n2001;0\n") == [1500, 0]
    with pytest.raises(InputError, match="otherwise in its heading"):
        catches(tmp_path, "year,catch (kt)\n,t\n2000,1.5\n")


def test_further_numbers_beside_catches_are_noted(tmp_path):
    notes = Notes()
    text = "Year,Landings,Discards,Catch\n2000,9000,1000,10000\n2001,8000,1500,9500\n"
    assert catches(tmp_path, text, notes) == [10_000, 9500]
    assert list(notes) == ["catch.csv: these columns are not used: 'Landings', 'Discards'."]


@pytest.mark.parametrize(
    ("heading", "cell"), [("zon", "1"), ("area", "610"), ("unit", "1000"), ("gear", "pot")]
)
def test_a_column_that_may_qualify_the_catches_is_refused(tmp_path, heading, cell):
    with pytest.raises(InputError, match=f"'{heading}' is not a known column"):
        catches(tmp_path, f"year,{heading},catch\n2000,{cell},5\n")


@pytest.mark.parametrize(
    ("heading", "name", "tonnes", "km2", "per_effort"),
    [
        ("Estimate_metric_tons", "estimate", 1, None, False),
        ("age3_kg", "age3", 1e-3, None, False),
        ("catch_1990_t", "catch 1990", 1, None, False),
        ("catch (t/year)", "catch", 1, None, False),
        ("cpue.kg.km.2", "cpue", 1e-3, 1, True),
        ("kg ha-1", "", 1e-3, 0.01, True),
        ("hake_no_per_hour", "hake", None, None, True),
        ("cod (kg per day)", "cod per day", 1e-3, None, True),
        ("Northern rock sole", "northern rock sole", None, None, False),
    ],
)
def test_units_among_the_words_of_a_heading(heading, name, tonnes, km2, per_effort):
    found = units_in(heading)
    assert (found.name, found.per_effort) == (name, per_effort)
    assert [found.tonnes, found.km2] == pytest.approx([tonnes, km2])


def test_units_of_area_in_a_heading():
    areas = [area_in(f"area_swept{ending}") for ending in ("_ha", " (km²)", "_sq_km", "_nm2", "_m")]
    assert areas == pytest.approx([0.01, 1, 1, 1.852**2, None])

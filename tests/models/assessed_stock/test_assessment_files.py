import io

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from gridsim import InputError
from tests.models.assessed_stock.synthesis import MATURITY, report
from tests.models.assessed_stock.test_tables import SMALL, with_weights

BARE = {
    f"model.{key}": "default"
    for key in ("fishing_mortality", "number_units", "summary_age", "spawning_time", "recruitment")
}
NATAGE = """Area,Sex,Morph,Yr,Seas,Beg/Mid,Era,0,1,2
1,1,1,1999,1,B,INIT,9,9,9
1,1,1,2000,1,B,TIME,50,40,30
1,1,1,2000,1,M,TIME,45,33,24
1,2,2,2000,1,B,TIME,50,30,10
"""


@pytest.fixture
def from_report(example, tmp_path):
    def build(text, changes=()):
        (file := tmp_path / "Report.sso").write_text(text)
        return example.with_changes(BARE | {"model.at_age": file, "time.years": 4} | dict(changes))

    return build


@pytest.mark.parametrize("options", [{}, {"old": True}, {"ogive": False}, {"seasons": 4}], ids=str)
def test_a_report_alone_gives_back_its_biomass_and_catch(from_report, totals, options):
    text, truth = report(**options)
    simulation = from_report(text)
    ours = totals(simulation)
    assert ours["january_biomass"] == approx(truth.biomass, rel=1e-3)
    assert ours["spawning_biomass"] == approx(truth.spawners, rel=1e-3)
    assert ours["catch"] == approx(truth.catch, rel=1e-2)
    assert ours["recruits"] == approx([1e6, 1.2e6, 1e6, 1.2e6])
    assert simulation.model.recruitment.unfished == approx(9e5)
    assert simulation.model.settings.recruitment.steepness == 0.7
    assert not [text for text in simulation.notes.warnings if "Report.sso" in text]
    assert any("2 sex(es), 2 morph(s) and 2 area(s)" in note for note in simulation.notes)


@pytest.mark.parametrize("counted", [1.0, 0.5])
def test_one_sex_may_stand_for_both_or_for_the_females(from_report, totals, counted):
    text, truth = report(sexes=[1], counted=counted)
    assert totals(from_report(text))["spawning_biomass"] == approx(truth.spawners, rel=1e-5)


def test_the_month_of_spawning_is_read(from_report):
    text = report()[0].replace("Season_Durations", "Spawn_month: 4\nSeason_Durations")
    assert from_report(text).model.settings.spawning_time == 0.25


def test_a_predator_is_no_fleet(from_report):
    text = report()[0].replace("Season_Durations", "Fleet fleet_type area\n1 1 1\n2  4 1\nSeason_Durations")
    assert from_report(text).model.biology.in_year(2000).catch_weight * 1000 == approx(
        [0.3, 1, 1.85, 3.1], 0.02
    )


def test_keys_take_precedence_over_a_report(from_report):
    changes = {"model.fishing_mortality": 0.1, "model.natural_mortality": 0.4, "model.weight_units": "g"}
    biology = from_report(report()[0], changes).model.biology
    assert [biology.in_year(year).selectivity.max() for year in range(2000, 2004)] == approx([1] * 4)
    assert biology.in_year(2000).selectivity == approx(np.array([0.01, 0.25, 0.3, 0.2]) / 0.3, rel=1e-3)
    assert biology.in_year(2000).weight * 1000 == approx([0.2, 0.9, 1.75, 3])
    assert biology.reference.natural_mortality == approx(0.4)
    assert biology.reference.maturity == approx(MATURITY)


def test_steady_years_follow_the_curve_and_not_the_reports_recruits(from_report):
    simulation = from_report(report()[0])
    steady = simulation.with_changes(simulation.model.steady_years).model
    assert steady.recruitment.in_year(2001, 1.0) == approx(9e5)


def test_recruits_that_arrive_late_enter_at_age_1(from_report, totals):
    text, truth = report(seasons=2, birth=2)
    simulation = from_report(text)
    assert simulation.model.biology.ages == range(1, 4)
    assert totals(simulation)["january_biomass"] == approx(truth.biomass, rel=1e-3)


def test_what_a_report_does_not_bear_out_earns_a_warning(from_report):
    assert any("eggs" in text for text in from_report(report(eggs=3.0)[0]).notes.warnings)
    assert any("up to 50%" in text for text in from_report(report(counted=1.5)[0]).notes.warnings)
    other = report(old=True)[0].replace(" 0.25 ", " 0.5 ")
    assert any("survivors differ" in text for text in from_report(other).notes.warnings)


def test_a_report_that_lacks_something_is_refused(from_report, tmp_path):
    text = report()[0]
    with pytest.raises(InputError, match="no table CATCH_AT_AGE"):
        from_report(text.replace("\nCATCH_AT_AGE", "\nOTHER"))
    with pytest.raises(InputError, match="do not make up a year"):
        from_report(text.replace("Durations: 1", "Durations: 0.25"))
    with pytest.raises(InputError, match="lacks a"):
        from_report(text[: text.index("\n1 1 2 1 1 1 2 2002")])
    with pytest.raises(InputError, match="only the product of maturity and weight"):
        from_report(report(ogive=False)[0], {"model.spawning_weight": 2})


def test_biomass_at_age_is_not_taken_for_numbers(example):
    table = pd.read_csv(io.StringIO(NATAGE))
    table = pd.concat([table, table[table.Yr == 2000].assign(Yr=2001, **{"1": 80})])
    with pytest.raises(InputError, match="batage"):
        example.with_changes(
            SMALL | {"model.numbers": table, "model.summary_age": 1, "movement.table": "default"}
        )


@pytest.mark.parametrize("form", ["csv", "from R", "DataFrame"])
def test_natage_is_summed_and_in_thousands(example, tmp_path, form):
    table = pd.read_csv(io.StringIO(NATAGE))
    if form == "from R":
        table = table.rename(columns={"Beg/Mid": "Beg.Mid", "0": "X0", "1": "X1", "2": "X2"})
    table.to_csv(file := tmp_path / "natage.csv", index=form == "from R")
    source = table if form == "DataFrame" else file
    changes = SMALL | {
        "model.numbers": source,
        "model.recruitment.series": source,
        "model.summary_age": 1,
        "movement.table": "default",
    }
    model = example.with_changes(changes).model
    assert model.biology.first_numbers() == approx([100e3, 70e3, 40e3])
    assert model.recruitment.in_year(2000, 0.5) == approx(100e3)
    with pytest.raises(InputError, match=r"cannot be model\.weight"):
        example.with_changes(changes | {"model.weight": source})


def lowestoft(body, layout=1, code=4, title="Invented"):
    return f"{title}\n1\t{code}\t\n2000 2001  years\n1,3\n{layout} # format\n{body}\n"


FULL = [[1, 2, 3], [4, 5, 6]]


@pytest.mark.parametrize(
    ("text", "weights"),
    [
        (lowestoft("1\t2\t3\t\n\n4 5 6 #2001"), FULL),
        (lowestoft("1,2,3,\r\n4, 5, 6 revised"), FULL),
        (lowestoft("1,0;2,0;3,0\n4,0;5,0;6,0"), FULL),
        (lowestoft("2000 1 2 3\n2001 4 5 6"), FULL),
        (lowestoft("1 2 3 9\n4 5 6 9"), FULL),
        (lowestoft("1e3 2e3 3e3\n4e3 5e3 6e3", title="Weights (grams)"), FULL),
        (lowestoft("1 2 3\n4 5 6", code=2, title="stock.mean.weight in ICES format"), FULL),
        (lowestoft("1 2 3\n4 5 6", title="Sole in 7.f and 7.g"), FULL),
        (lowestoft("1 2 3", 2), [[1, 2, 3]] * 2),
        (lowestoft(".5", 3), [[0.5] * 3] * 2),
        (lowestoft("1\n2", 5), [[1] * 3, [2] * 3]),
    ],
)
def test_lowestoft_files_are_read(example, tmp_path, text, weights):
    simulation = with_weights(example, tmp_path, text)
    read = [simulation.model.biology.in_year(year).weight * 1000 for year in (2000, 2001)]
    assert np.array(read) == approx(np.array(weights))
    assert any("Lowestoft file of stock weights" in note for note in simulation.notes)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (lowestoft("1 2 3", 2, code=6), "holds maturity.*Give it as model.maturity"),
        (lowestoft("1 2 3", 2, code=2), "holds catch numbers"),
        (lowestoft("0", 3, code=7), "model.spawning_time"),
        (lowestoft("1 2 3"), "needs 2 rows of values, not 1"),
        (lowestoft("1 2 3\n4 NA 6"), "line 7: it should have 3 values"),
        (lowestoft("1 2 3\n4 -1 6"), "line 7"),
        (lowestoft("0,2", 3), "line 6"),
        (lowestoft("1", 4), "no format 4"),
    ],
)
def test_a_faulty_lowestoft_file_is_refused(example, tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        with_weights(example, tmp_path, text)


def test_a_lowestoft_file_of_f_needs_no_level(example, tmp_path, totals):
    (file := tmp_path / "f.dat").write_text(lowestoft("0 0.1 0.2\n0.1 0.2 0.1", code=12))
    changes = SMALL | {"model.fishing_mortality": "default"}
    with pytest.raises(InputError, match=r"model\.fishing_mortality: it is missing"):
        example.with_changes(changes)
    ours = totals(example.with_changes(changes | {"model.selectivity": file}))
    fishing = ours["catch_numbers"] / ours["mean_numbers"]
    assert fishing[:2] == approx(np.array([[0, 0.1, 0.2], [0.1, 0.2, 0.1]]))

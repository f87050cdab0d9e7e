"""`skill` finds each standard quantity in every model that has it."""

import pandas as pd
import pytest
from pytest import approx

import gridsim

SAME = {name: name for name in ("recruits", "spawning_biomass", "numbers")}
READ_FROM = {
    "bering": SAME | {"landings": "catch", "mean_numbers": "numbers_at_age"},
    "columbia-vancouver": SAME | {"landings": "landings", "discards": "discards"},
    "example-assessment": SAME | {"landings": "catch", "mean_numbers": "mean_numbers"},
    "ursin": {"recruits": "recruits", "numbers": "numbers_at_age", "landings": "catch"},
    "example-web": {"landings": "landings", "discards": "discards"},
}


def short_run(name, folder):
    settings = {"time.years": 2, "time.spin_up": 0}
    return gridsim.run(name, folder, boxes=True, set=settings, maps=False)


@pytest.mark.parametrize("name", READ_FROM)
def test_each_quantity_is_read_from_its_output(name, tmp_path):
    result = short_run(name, tmp_path / "run")
    totals = result.dataset[list(set(READ_FROM[name].values()))] * result.dataset["cell_area"]
    for variable, output in READ_FROM[name].items():
        by_group = totals[output].sum(totals[output].dims[2:])
        best = int(by_group.sum("time").to_numpy().argmax())
        group = by_group[by_group.dims[1]].values[best]
        rows = {"year": result.dataset["year"], "group": group, "variable": variable}
        score = gridsim.skill(result, pd.DataFrame(rows | {"value": 1.0, "scale": "absolute"}))
        assert by_group[:, best].all()
        assert score.matched["predicted"].to_numpy() == approx(by_group[:, best].to_numpy())
        assert any("in its place" in note for note in score.notes) == (variable != output)


def test_plankton_do_not_get_the_recruits_of_the_fish(tmp_path):
    result = short_run("bering", tmp_path / "run")
    plankton = result.dataset["group"].values[1]
    rows = {"year": result.dataset["year"], "group": plankton, "variable": "recruits", "value": 1.0}
    with pytest.raises(gridsim.InputError, match="holds no 'recruits'"):
        gridsim.skill(result, pd.DataFrame(rows))


def test_a_column_of_landings_leaves_out_the_discards(tmp_path):
    result = short_run("example-web", tmp_path / "run")
    for heading, output in (("Landings (t)", "landings"), ("landings and discards", "catch")):
        table = pd.DataFrame({"year": result.dataset["year"], heading: 1.0})
        score = gridsim.skill(result, table, group={"all": heading})
        total = (result.dataset[output] * result.dataset["cell_area"]).sum(["group", "zone"])
        assert score.matched["predicted"].to_numpy() == approx(total.to_numpy())

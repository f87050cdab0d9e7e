"""Ensembles of a stock that lives at its rule's cutoff."""

from pytest import approx

import gridsim

RULE = {"group": "stock", "type": "tier3", "fishing_mortality": 1.0, "trigger": "B30%", "cutoff": "B45%"}
SET = {"region.boxes": True, "time.years": 16, "time.spin_up": 0, "fishing.rules.council": RULE}


def run(folder, sigma):
    varied = {"variability.recruits": {"group": "stock", "acts_on": "recruitment", "sigma": sigma}}
    file = {"scenario": "example-assessment", "replicates": 2, "year": "2010-2015", "set": SET | varied}
    return gridsim.ensemble(file, folder, workers=1, maps=False)


def test_a_stock_that_is_held_at_the_cutoff_is_not_below_it(tmp_path):
    result = run(tmp_path, 0.01)
    years = result.summary.query("area == 'all' and year >= 2010")
    stock, catch = (years[years["variable"] == name]["value"] for name in ("spawning_biomass", "catch"))
    assert (stock > 0.9999 * stock.max()).sum() > 2
    closed = 100 * (catch == 0).mean()
    assert result.risk[result.risk["measure"].str.endswith("in a year")]["value"].item() == approx(closed)


def test_the_closed_years_of_one_draw_are_not_told_of_all(tmp_path):
    result = run(tmp_path, 2)
    assert not [note for note in result.notes if note.startswith("The rule")]
    assert (result.summary.query("area == 'all' and variable == 'catch'")["value"] == 0).any()

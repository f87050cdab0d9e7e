"""Ensemble files: the members that they ask for, and the faults that are found before any runs."""

import numpy as np
import pytest
from scipy import stats

from gridsim.analysis.ensemble import study
from gridsim.analysis.ensemble.design import make_design
from gridsim.analysis.ensemble.distributions import Distribution
from gridsim.analysis.ensemble.plan import make_plan
from gridsim.analysis.ensemble.settings import bundled_ensembles, read_settings
from gridsim.core.errors import Notes

M = 'model.natural_mortality = { distribution = "uniform", min = 0.2, max = 0.3 }\n'
F = 'fishing.multiplier = { distribution = "uniform", min = 0.2, max = 0.3 }\n'
GRID = "[grid]\nfishing.multiplier = [1, 2]\n"


def draws(lines, count=4, more=""):
    return f"[draws]\ncount = {count}\n{more}\n[draws.parameters]\n{lines}"


def points(file):
    return [point.parameters for point in make_design(*read_settings(file), Notes()).points()]


def test_members_are_every_combination_with_the_same_draws_in_each(write):
    members = points(write("[cases.a]\n[cases.b]\nmodel.quota = 9\n" + GRID + draws(M, 3)))
    assert len({tuple(member.values()) for member in members}) == 12
    assert len({member["model.natural_mortality"] for member in members}) == 3


def test_a_key_may_be_dotted_quoted_or_a_section(write):
    forms = (GRID, '[grid]\n"fishing.multiplier" = [1, 2]', "[grid.fishing]\nmultiplier = [1, 2]")
    for form in forms:
        assert points(write(form)) == [{"fishing.multiplier": 1}, {"fishing.multiplier": 2}]


@pytest.mark.parametrize("method", ["random", "sobol"])
def test_more_draws_keep_the_earlier_members_and_another_seed_does_not(write, method):
    def members(lines, count, seed):
        return points(write(draws(lines, count, f'method = "{method}"\nseed = {seed}')))

    few = members(M + F, 4, 0)
    assert members(F + M, 8, 0)[: len(few)] == few
    assert not any(member in few for member in members(M + F, 4, 1))


def test_random_parameters_are_independent_and_unmoved_by_one_another(write):
    both = points(write(draws(M + F, 2000)))
    mortality, fishing = np.array([list(member.values()) for member in both]).T
    assert abs(np.corrcoef(mortality, fishing)[0, 1]) < 0.06
    assert [member["fishing.multiplier"] for member in points(write(draws(F, 2000)))] == list(fishing)


@pytest.mark.parametrize(
    ("name", "keys", "mean"),
    [
        ("uniform", {"min": 2, "max": 6}, 4),
        ("loguniform", {"min": 1, "max": 100}, 99 / np.log(100)),
        ("triangular", {"min": -1, "mode": 0, "max": 4}, 1),
        ("normal", {"mean": 3, "sd": 2}, 3),
        ("normal", {"mean": 0, "sd": 2, "min": 0}, 2 * np.sqrt(2 / np.pi)),
        ("normal", {"mean": 0, "sd": 1, "min": 1, "max": 2}, stats.truncnorm(1, 2).mean()),
        ("lognormal", {"median": 2, "log_sd": 0.5}, 2 * np.exp(0.125)),
    ],
)
def test_distributions_have_their_means(name, keys, mean):
    values = Distribution(distribution=name, **keys).values((np.arange(5000) + 0.5) / 5000)
    assert np.mean(values) == pytest.approx(mean, rel=1e-3)


def drawn(text):
    return draws(f"model.natural_mortality = {text}", 16)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "nothing is varied"),
        ("[gird]\nfishing.multiplier = [1]", "Did you mean 'grid'?"),
        ("[grid]\nmodel.natural_mortalty = [1]", "Did you mean 'natural_mortality'?"),
        ("[grid]\nmodel.zones.9Z.recruits = [1, 2]", "9Z"),
        ("[grid]\nmodel.natural_mortality = [0.2, -1]", "-1 cannot be used"),
        ("[grid]\nfishing.multiplier = 2", "not a list"),
        ("[grid]\nfishing.multiplier = []", "empty"),
        ("[grid]\nfishing.multiplier = [1, 1.0]", "twice"),
        (GRID + '"fishing.multiplier" = [3]', "twice"),
        ("fishing.multiplier = 3\n" + GRID, "two sections"),
        (GRID + draws(F), "two sections"),
        ("[grid]\ntime.start = [1960, 1970]", "stacked"),
        ("[cases.a]\n[cases.b]\nregion.remove_land = true", "stacked"),
        ('output.variables = ["catch_composition"]\n[grid]\nmodel.oldest_age = [9, 13]', "age labels"),
        ("[cases.a]\n[cases.b]\nmodel.zones.3A.recriuts = 5", "Did you mean 'recruits'?"),
        ('[forcing]\npresure = ["a.nc"]', "Did you mean 'pressure'?"),
        ('[forcing]\npressure = ["a.nc"]', "a.nc does not exist"),
        ('[forcing]\npressure = "a.nc"', "[list]"),
        (drawn("0.3"), "not a distribution"),
        (drawn('{ distribution = "unifrom", min = 0, max = 1 }'), "Did you mean 'uniform'?"),
        (drawn('{ distrbution = "uniform", min = 0, max = 1 }'), "Did you mean 'distribution'?"),
        (drawn('{ distribution = "uniform", min = 0 }'), "Add max"),
        (drawn('{ distribution = "uniform", min = 1, max = 0 }'), "not below"),
        (drawn('{ distribution = "lognormal", mean = 1, sd = 1 }'), "Give median, log_sd"),
        (drawn('{ distribution = "loguniform", min = 0, max = 1 }'), "above 0"),
        (drawn('{ distribution = "triangular", min = 0, mode = 2, max = 1 }'), "outside"),
        (drawn('{ distribution = "normal", mean = 0, sd = 1, min = 20 }'), "next to none"),
        (drawn('{ distribution = "normal", mean = 0.1, sd = 1 }'), "distribution's min and max"),
        (draws(M, 10, 'method = "sobol"'), "Use 8 or 16"),
        (draws(M, 10**9), "the limit"),
        (draws(""), "no parameter"),
    ],
)
def test_a_fault_is_named_before_any_member_runs(cli, write, tmp_path, text, words):
    done = cli("ensemble", write(text), "--out", "out")
    assert done.code == 2
    assert words in done.err
    assert "the options" not in done.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("top", "words"),
    [
        ("year = 1990", "key year"),
        ("quantiles = [5, 95]", "key quantiles"),
        ('areas = "pmcf"', "Did you mean 'pmfc'?"),
        ('field = "name"', "key field"),
    ],
)
def test_faults_in_the_summary_keys_are_found_first_too(cli, write, tmp_path, top, words):
    done = cli("ensemble", write(GRID, top), "--out", "out")
    assert (done.code, words in done.err, (tmp_path / "out").exists()) == (2, True, False)


def test_other_files_are_refused(cli, tmp_path):
    (tmp_path / "new.toml").write_text("format = 2")
    (tmp_path / "scenario.toml").write_text('extends = "bering"')
    assert "Upgrade" in cli("ensemble", "new.toml", "--out", "out").err
    assert "not an ensemble file" in cli("ensemble", "scenario.toml", "--out", "out").err


def test_without_the_extra_the_remedy_installs_by_path(cli, write, monkeypatch):
    monkeypatch.setattr(study, "find_spec", lambda name: None)
    done = cli("ensemble", write(GRID), "--out", "out")
    assert done.code == 1
    assert "pip install '.[ensemble]'" in done.err


@pytest.mark.parametrize("name", bundled_ensembles())
def test_bundled_ensembles_are_sound(name):
    members = make_plan(bundled_ensembles()[name]).members
    assert len({member.id for member in members}) == len(members) > 1

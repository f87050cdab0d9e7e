"""What gridsim 0.1.0 and 0.2.0 released, which must go on working.

The lists hold every name, argument, member, command and flag of both. The rest is a user's program for 0.1.0,
which reads every column. Add to the lists when more is released, and never take from them.
"""

import inspect
import json
from functools import reduce
from pathlib import Path

import pandas as pd
import pytest
import typer
import xarray as xr
from pytest import approx

import gridsim
from gridsim.cli import app

RUN = "resolution=None, boxes=False"
AREAS = "areas=None, field=None, crs=None, layer=None"
SIGNATURES = {
    "run": f"scenario, out=None, *, {RUN}, start=None, years=None, forcing=None, set=None, maps=None, "
    "resume=False, overwrite=False",
    "open_run": "path",
    "Result": "path",
    "Result.overview": "self",
    "Result.summarize": "self, areas=None, field=None, *, by='year', out=None, crs=None, layer=None",
    "Result.map": "self, variable='biomass', group=None, year=None, *, month=None, select=None, "
    f"{AREAS}, base=None, percent=False, scale=None, limits=None, out=None, ax=None",
    "Result.plot": "self, variable='biomass', group=None, *, area=None, "
    f"{AREAS}, by='year', base=None, out=None, ax=None",
    "Result.close": "self",
    "compare": f"base, other, out=None, *, {AREAS}, year=None, maps=True, overwrite=False",
    "balance": "scenario, out=None, *, method='direct', hold=(), set=None",
    "yield_analysis": f"scenario, out=None, *, {RUN}, years=None, set=None, group=None, multipliers=None, "
    "overwrite=False, progress=...",
    "ensemble": "file, out, *, scheduler=None, workers=None, maps=True, overwrite=False, progress=..., "
    "on_failure=...",
    "inspect_forcing": "file, name, region, *, units=None, set=None",
    "init": f"folder, *, {AREAS}, like=None, ecopath=None, depth=None, resolution=None, notes=None, "
    "stanzas=None, ewe=None, ecosim=None, time_series=None",
    "check": f"scenario, out=None, *, {RUN}, set=None, overwrite=False",
    "validate": "*sources, set=None, progress=None",
    "InputError": "cause, remedy='', file=None, place=None, *, key=None",
    "skill": "run, observed, out=None, *, group=None, period=None, areas=None, field=None, maps=True, "
    "overwrite=False",
    "fit": "scenario, observed, out=None, *, group=None, parameter=None, train=None, covariate=None, "
    f"starts=None, {RUN}, start=None, years=None, forcing=None, set=None, areas=None, field=None, "
    "scheduler=None, workers=None, maps=True, overwrite=False, progress=...",
    "Scenario.load": "source, set=None",
    "Scenario.error": "self, key, cause, remedy",
    "Scenario.as_toml": "self",
    "Scenario.as_written": "self",
    "Simulation": f"scenario, like=None, *, {RUN}, start=None, years=None, forcing=None, set=None",
    "Simulation.step": "self, count=1",
    "Simulation.with_changes": "self, set",
    "Simulation.change": "self, set",
    "Simulation.run_year": "self, state, year",
    "Simulation.keep_outputs": "self, names",
    "Simulation.reviewed": "self, records",
    **{f"Simulation.{name}": "self" for name in ("run", "totals", "to_dataset", "reset", "start", "records")},
    "Model": "setup",
    "Model.set_habitat": "self, habitat",
    "Model.lead_years": "settings",
    "Model.step": "self, state, time_step, out",
    "Model.biomass": "self, state",
    "Model.cpue": "self, state",
    "Model.honours": "self, process, group",
    **{f"Model.{name}": "self" for name in ("initial_state", "home", "fleet_shares", "findings")},
    "ModelSettings": "*, type",
    "Setup": "settings, years, domain, forcing, notes, error, read_table, read_map, moves=True, "
    "migrates=False, changed_forcing=frozenset(), rebased_forcing=frozenset()",
    "TimeStep": "year, step, steps_per_year, effort, forcing, spin_up=False, factors=...",
    "TimeStep.value": "self, name",
    "TimeStep.anomaly": "self, name",
    "StateVariable": "name, units, description, dims=('group',), moves=False, signed=False, mapped=True",
    "Output": "name, units, description, kind, dims=('group',), total_units='t', weight=None, mapped=True",
    "TableFile": "*, file, sheet=None, edits={}",
    "TableSpec": "description, keys, columns=(), others=None, shares=False, skips_text=False",
    "Column": "name, description, units='', kind='number', default=None, minimum=0, maximum=None, "
    "positive=False, choices=(), total=False",
}
"""`...` stands for any default."""

MEMBERS = {
    "Result": "path dataset crs settings inputs notes warnings findings",
    "Scenario": "kind layers years format name aliases title provenance region time forcing responses "
    "fishing movement output model",
    "Simulation": "time finished state biomass scenario domain model forcing notes axes habitat effort "
    "outputs records_per_year response_curves",
    "Model": "title Settings tables forcings processes regional_keys regional_terms state_variables outputs "
    "steps_per_year fleets groups layers layer_ages predator_classes reference_fishing_mortality axes "
    "habitat",
    "TimeStep": "length start end season temperature_anomaly",
    "Comparison": "table differences notes means warnings title mean_overview overview",
    "Equilibrium": "balanced message table overview history notes",
    "YieldAnalysis": "title curve by_group msy per_recruit surface fishing_mortality natural_mortality notes "
    "warnings",
    "Ensemble": "title path ran members bands sensitivity overview notes warnings failed dataset summary",
    "Skill": "table matched findings notes warnings overview",
    "Fit": "scenario parameters skill statistics notes warnings",
    "Findings": "problems notes size zones picture",
}
"""Besides those in `SIGNATURES`."""

FLAGS = {
    "balance": "--out --method --hold* --set*",
    "check": "--out --resolution --boxes --set* --overwrite",
    "compare": "--out! --areas --field --crs --layer --year --no-maps --overwrite",
    "ensemble": "--out! --scheduler --workers --no-maps --overwrite",
    "fit": "--observed! --out! --group* --parameter* --train --covariate* --starts --resolution --boxes "
    "--start --years --forcing* --set* --areas --field --scheduler --workers --no-maps --overwrite",
    "forcing": "--as! --region! --units --set* --out",
    "init": "--areas --field --layer --crs --depth --resolution --like --ecopath --stanzas --ewe "
    "--ecosim --time-series",
    "list": "",
    "map": "--variable --group* --year* --month* --select* --areas --field --crs --layer --base --percent "
    "--scale --limits --out",
    "run": "--out --resolution --boxes --start --years --forcing* --set* --no-maps --resume --overwrite",
    "skill": "--observed! --out! --group* --period --areas --field --no-maps --overwrite",
    "summarize": "--areas --field --crs --layer --by --out",
    "validate": "--out --overwrite --set*",
    "yield": "--out! --resolution --boxes --years --set* --group --multipliers --overwrite",
}
"""`*` marks a flag that may be repeated, and `!` one that is required."""

SUMMARY = "area year group variable value units"
COMPARISON = "area year group variable base other change percent_change units"
YIELD_TABLES = {
    "curve": "fishing_mortality yield",
    "by_group": "multiplier fishing_mortality group yield biomass",
    "msy": "method natural_mortality fishing_mortality yield at_limit",
    "per_recruit": "fishing_mortality natural_mortality yield_per_recruit discards_per_recruit "
    "spawning_biomass_per_recruit yield",
    "surface": "fishing_mortality natural_mortality yield",
}
ENSEMBLE_TABLES = {
    "members": "member fishing.multiplier status error scenario result",
    "summary": f"member {SUMMARY}",
    "bands": "area year group variable quantile value units",
    "sensitivity": "variable group rank parameter first_order first_order_margin total total_margin method",
}
TERMS = "start growth inflow consumed catch died outflow end residual"
BUDGET = " ".join(f"budget_{term}" for term in TERMS.split())
EVERY_RESULT = f"time time_bounds year group crs cell_area depth latitude longitude biomass catch {BUDGET}"
OUTPUTS = {
    "columbia-vancouver": "spawning_biomass recruits landings discards fishing_mortality age_one_growth "
    "numbers length landed_numbers catch_composition pressure sea_level age zone",
    "skebub": "consumed food_missed apex_consumption predation temperature bottom_temperature predator prey",
}

SOLE, SOLE_GROUP = "columbia-vancouver", "english sole"
HALVES = {"areas": "halves.geojson", "field": "half", "crs": "EPSG:4326", "layer": "halves"}
HALVES_FLAGS = " ".join(f"--{name} {value}" for name, value in HALVES.items())
BATHYMETRY = Path(__file__).parents[1] / "regions" / SOLE / "depth.nc"


def has(table, columns):
    """The released columns are there, in their order."""
    table = pd.read_csv(table) if isinstance(table, str) else table
    assert [name for name in table.columns if name in columns.split()] == columns.split()
    return table


def write_inputs(folder):
    def half(name, south):
        ring = [[-126, south], [-123, south], [-123, south + 3], [-126, south + 3], [-126, south]]
        geometry = {"type": "Polygon", "coordinates": [ring]}
        return {"type": "Feature", "properties": {"half": name}, "geometry": geometry}

    halves = {"type": "FeatureCollection", "features": [half("south", 42.7), half("north", 45.7)]}
    months = pd.date_range("1930-01", "1970-12", freq="MS").strftime("%Y-%m-%d")
    files = {
        "halves.geojson": json.dumps(halves),
        "air.csv": "time,value\n" + "".join(f"{month},1017\n" for month in months),
        "two.toml": f'format = 1\nscenario = "{SOLE}"\n[set]\nregion.boxes = true\ntime.years = 1\n'
        "[grid]\nfishing.multiplier = [1, 2]\n",
        "figures.toml": f'title = "Sole"\n[runs.base]\nscenario = "{SOLE}"\n'
        'set = { "region.boxes" = true, "time.years" = 1 }\n'
        '[[check]]\nwhat = "Length"\nsource = "Table 8"\nrun = "base"\ntolerance = 0.1\n'
        'select = { variable = "length", each = "age", at = { zone = "3B" } }\npublished = { 13 = 41.92 }\n',
        "model.csv": "Group,Type,Biomass,PB,QB,EE,ProdCons,BioAcc,Unassim,DetInput,detritus,nets,nets.disc\n"
        "fish,0,2,0.6,3,,,0,0.2,,1,0.6,0\nalgae,1,8,150,,,,0,0,,1,0,0\n"
        "detritus,2,50,,,,,0,0,0,0,0,0\nnets,3,,,,,,,,,1,,\n",
        "diet.csv": "Group,fish\nfish,\nalgae,1\ndetritus,\nImport,\n",
    }
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")


@pytest.fixture(autouse=True)
def command(cli, tmp_path):
    """Runs a command line that must succeed, in a folder that holds the inputs. Returns what it printed."""
    write_inputs(tmp_path)

    def call(line, *more):
        done = cli(*line.split(), *more)
        assert done.code == 0, done.err
        return done.out

    return call


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Two short runs with monthly output: a base, and one with twice the fishing."""
    folder = tmp_path_factory.mktemp("released")
    write_inputs(folder)
    monthly = {"output.interval": "month", "forcing.pressure.units": "hPa"}
    return [
        gridsim.run(
            SOLE, folder / str(effort), resolution=None, boxes=True, start=1960, years=2,
            forcing={"pressure": folder / "air.csv"}, set=monthly | {"fishing.multiplier": effort},
            maps=False, resume=False, overwrite=True,
        )
        for effort in (1, 2)
    ]  # fmt: skip


def test_the_names():
    released = {name.split(".")[0] for name in SIGNATURES} | {"GridsimError"}
    assert released <= set(gridsim.__all__) and isinstance(gridsim.__version__, str)


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_released_call_means_what_it_meant(name):
    released = inspect.signature(eval(f"lambda {SIGNATURES[name]}: None")).parameters
    now = inspect.signature(reduce(getattr, name.split("."), gridsim)).parameters
    for place, (argument, was) in enumerate(released.items()):
        if was.kind is was.KEYWORD_ONLY:
            assert now[argument].kind in (was.KEYWORD_ONLY, was.POSITIONAL_OR_KEYWORD)
        else:
            assert (list(now).index(argument), now[argument].kind) == (place, was.kind)
        if was.default is not was.empty:
            assert now[argument].default is not was.empty
            assert was.default is ... or now[argument].default == was.default, argument
    added = [one for argument, one in now.items() if argument not in released]
    assert all(one.default is not one.empty or one.kind is one.VAR_KEYWORD for one in added)


@pytest.mark.parametrize("name", MEMBERS)
def test_a_class_keeps_its_members(name):
    kind = getattr(gridsim, name)
    now = {*dir(kind), *(member for base in kind.__mro__ for member in inspect.get_annotations(base))}
    if kind is gridsim.Simulation:
        now |= set(vars(kind("example-stock", boxes=True)))
    assert set(MEMBERS[name].split()) <= now


@pytest.mark.parametrize("name", FLAGS)
def test_a_command_keeps_its_flags_and_requires_no_more(name):
    options = typer.main.get_command(app).commands[name].params
    now = {flag: option for option in options for flag in option.opts if flag.startswith("--")}
    for flag in FLAGS[name].split():
        assert now[flag.rstrip("*!")].multiple or not flag.endswith("*")
    assert {f"{flag}!" for flag, option in now.items() if option.required} <= set(FLAGS[name].split())


def test_a_result(runs):
    base = runs[0]
    for result in (base, gridsim.open_run(base.path / "result.nc"), gridsim.Result(str(base.path))):
        assert isinstance(result, gridsim.Result) and isinstance(result.dataset, xr.Dataset)
        assert result.path == base.path and result.settings["time"]["start"] == 1960
    assert any("air.csv" in file for files in base.inputs.values() for file in files)
    assert isinstance(base.notes, list) and isinstance(base.findings, dict)
    assert {"group", "biomass 1960 (t)", "biomass 1961 (t)", "change (%)", "catch 1961 (t)"} <= set(
        base.overview()
    )
    facts = ("format", "settings", "inputs", "notes", "provenance", "findings")
    assert {f"gridsim_{fact}" for fact in facts} <= set(base.dataset.attrs)


@pytest.mark.parametrize("scenario", OUTPUTS)
def test_the_run_folder(command, scenario):
    line = f"run {scenario} --out run --boxes --start 2001 --years 1 --set time.spin_up=0 --no-maps"
    command(f"{line} --overwrite")
    command(f"{line} --resume")
    files = {"result.nc", "report.html", "summary.csv", "areas.gpkg", "scenario.toml"}
    assert files <= {file.name for file in Path("run").iterdir()}
    variables = set(has("run/summary.csv", SUMMARY)["variable"])
    assert {"biomass", "biomass_density", "catch"} <= variables
    with xr.open_dataset("run/result.nc") as data:
        assert set(f"{EVERY_RESULT} {OUTPUTS[scenario]}".split()) <= set(data.variables)
    if scenario == SOLE:
        assert "numbers_age_5" in variables
    else:
        eaten = pd.read_csv("run/who_eats_whom.csv")
        assert {"prey", "all groups", "all mammals", "fishery", "by herring"} <= set(eaten)


def test_a_run_on_a_grid(command):
    command(
        f"run {SOLE} --resolution 50 --years 1 --forcing pressure=air.csv --no-maps "
        "--set forcing.pressure.units=hPa --set time.spin_up=0"
    )
    assert Path(f"runs/{SOLE}/layers/biomass.tif").is_file()
    assert gridsim.open_run(f"runs/{SOLE}").dataset["biomass"].dims == ("time", "group", "y", "x")


def test_summarize(command, runs):
    table = runs[0].summarize(**HALVES, by="month", out="a.csv")
    assert set(has(table, SUMMARY.replace("year", "year month"))["area"]) >= {"south", "north", "all"}
    assert isinstance(table.attrs["notes"], list)
    command(f"summarize {HALVES_FLAGS} --by month --out b.csv", runs[0].path)
    assert Path("a.csv").read_bytes() == Path("b.csv").read_bytes()


def test_map(command, runs):
    base, other = runs
    figure = other.map(
        "numbers", SOLE_GROUP, 1961, month="6-8", select={"age": 5}, **HALVES,
        base=base, percent=True, scale="linear", limits=(-50, 50), out="a.png",
    )  # fmt: skip
    assert figure.axes
    command(
        f"map --variable numbers --year 1961 --month 7 --select age=5 {HALVES_FLAGS} --percent "
        "--scale linear --limits -50 50 --out b.png",
        *("--group", SOLE_GROUP, "--base", base.path, other.path),
    )
    assert all(Path(name).read_bytes().startswith(b"\x89PNG") for name in ("a.png", "b.png"))


def test_compare(command, runs):
    comparison = gridsim.compare(*runs, "effect", **HALVES, year=1961, maps=False, overwrite=False)
    biomass = has(comparison.table, COMPARISON).query("variable == 'biomass' and area == 'all'")
    assert list(biomass["change"] < 0) == [True, True]
    assert biomass["change"].to_numpy() == approx((biomass["other"] - biomass["base"]).to_numpy())
    assert "fishing.multiplier" in set(has(comparison.differences, "kind key base other")["key"])
    assert isinstance(comparison.notes, list)
    columns = {"base biomass 1961 (t)", "other biomass 1961 (t)", "biomass change (%)", "catch change (%)"}
    assert columns | {"group"} <= set(comparison.overview())
    paths = [run.path for run in runs]
    command(f"compare --out effect {HALVES_FLAGS} --year 1960-1961 --no-maps --overwrite", *paths)
    has("effect/comparison.csv", COMPARISON)


def test_balance(command):
    columns = "zone group basis biomass consumed catch turnover growth_multiplier"
    found = gridsim.balance("skebub", "a.csv", method="direct", hold=["herring"], set={"time.years": 1})
    assert found.balanced and found.message and found.history is None and isinstance(found.notes, tuple)
    has(found.table, columns)
    has(found.overview, "group turnover growth_multiplier")
    command("balance skebub --out b.csv --method skebub --hold herring --set time.years=1")
    has("b.csv", columns)
    has("b-history.csv", "year largest_change")


def test_yield(command):
    stages = []
    analysis = gridsim.yield_analysis(
        SOLE, None, resolution=50, boxes=False, years=2, set={"model.natural_mortality": 0.28},
        group=SOLE_GROUP, multipliers=[1, 2], overwrite=False, progress=lambda _, done: stages.append(done),
    )  # fmt: skip
    assert (analysis.fishing_mortality, analysis.natural_mortality) == approx((0.3, 0.28))
    assert stages and "sole" in analysis.title and isinstance(analysis.notes, tuple)
    command(
        f"yield {SOLE} --out y --boxes --years 2 --set time.spin_up=0 --multipliers 1 --overwrite",
        *("--group", SOLE_GROUP),
    )
    for name, columns in YIELD_TABLES.items():
        has(getattr(analysis, name), columns)
        has(f"y/{'yield' if name == 'curve' else name}.csv", columns)
    assert Path("y/yield.png").is_file() and Path("y/notes.txt").is_file()


def test_ensemble(command):
    distributed = pytest.importorskip("distributed")
    stages, failures = [], []
    done = gridsim.ensemble(
        "two.toml", "two", scheduler=None, workers=1, maps=False, overwrite=False,
        progress=lambda stage, done: stages.append(done), on_failure=failures.append,
    )  # fmt: skip
    assert stages and not failures and done.failed.empty and done.title and isinstance(done.notes, list)
    assert (done.ran, done.path.name, len(done.overview)) == (2, "two", 1)
    with done.dataset as data:
        assert list(data["fishing_multiplier"]) == [1, 2] and data["biomass"].dims[0] == "member"
    command("ensemble two.toml --out two --workers 1 --no-maps --overwrite")
    alone = {"processes": False, "n_workers": 1, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**alone) as cluster:
        command(f"ensemble two.toml --out two --no-maps --scheduler {cluster.scheduler_address}")
    for name, columns in ENSEMBLE_TABLES.items():
        has(getattr(done, name), columns)
        has(f"two/{name}.csv", columns)


def test_forcing(command):
    series = gridsim.inspect_forcing("air.csv", "pressure", SOLE, units="hPa", set={"region.boxes": True})
    assert has(series, "time value units")["value"].to_numpy() == approx(1017)
    assert series.attrs["facts"] and "notes" in series.attrs
    command(f"forcing air.csv --as pressure --region {SOLE} --units hPa --set region.boxes=true --out m.csv")
    has("m.csv", "time value units")


def test_init_and_check(command):
    file = gridsim.init("a", **HALVES, like=SOLE, ecopath=None, depth=BATHYMETRY, resolution=50, notes=None)
    found = gridsim.check(file, None, resolution=60, boxes=False, set={"time.years": 1}, overwrite=False)
    assert found.problems == [] and found.size and found.picture is None and isinstance(found.notes, list)
    assert set(has(found.zones, "zone area depth")["zone"]) == {"south", "north"}

    command(f"init b {HALVES_FLAGS} --resolution 50 --ecopath model.csv diet.csv --depth", BATHYMETRY)
    command("check b --out grid.png --boxes --set time.years=1 --overwrite")
    assert Path("grid.png").is_file()
    gridsim.init("c", areas="halves.geojson", ecopath=("model.csv", "diet.csv"))
    assert has(gridsim.balance("c").table, "Group type TL Biomass PB QB EE")["EE"][0] == approx(0.5)
    command(f"init d --like {SOLE}")
    assert Path("d/scenario.toml").is_file()


def test_validate(command):
    stages = []
    table = gridsim.validate("figures.toml", progress=lambda stage, done: stages.append(done))
    columns = "title what label source units published ours tolerance fitted status explanation"
    assert stages and list(has(table, columns)["status"]) == ["met"]
    command("validate figures.toml --out page.md --overwrite")
    assert "41.92" in Path("page.md").read_text(encoding="utf-8")


def test_list_and_version(command):
    listed = command("list")
    scenarios = ("bering", SOLE, "example-web", "gulf-of-alaska", "more", "skebub", "ursin")
    assert all(name in listed for name in (*scenarios, "inpfc", "norway", "pmfc"))
    assert command("--version") == f"gridsim {gridsim.__version__}\n"


def test_errors(cli):
    with pytest.raises(gridsim.GridsimError) as caught:
        gridsim.open_run("nowhere")
    error = caught.value
    assert isinstance(error, gridsim.InputError) and error.cause and error.remedy
    assert "nowhere" in str(error.file) and error.place is None
    assert cli("run", "nowhere").code == 2

import pytest
import tomli_w

from gridsim.engine.simulation import Simulation
from gridsim.scenario.settings import Scenario

GROUPS = """\
Group,Type,Biomass,PB,QB,EE,ProdCons,BioAcc,Unassim,DetInput,Detritus,Boats,Boats.disc
Cod,0,2,0.5,3,,,0,0.2,,1,0.4,0.1
Krill,0,10,4,16,,,0,0.2,,1,0,0
Algae,1,5,100,,,,0,0,,1,0,0
Detritus,2,20,,,,,0,0,0,0,0,0
Boats,3,,,,,,,,,1,,
"""
DIET = """\
Group,Cod,Krill,Algae
Cod,0.05,,
Krill,0.75,,
Algae,,0.9,
Detritus,,0.1,
Import,0.2,,
"""


@pytest.fixture
def web(tmp_path):
    """Builds a small web on the Møre zones. `groups` and `diet` are whole tables, or {old text: new text}."""

    def build(changes=None, *, groups=None, diet=None, files=None):
        tables = {"movement.csv": "group,dispersal\ncod,500\nkrill,100\n"} | (files or {})
        for name, text, given in (("groups.csv", GROUPS, groups), ("diet.csv", DIET, diet)):
            for old, new in given.items() if isinstance(given, dict) else ():
                assert old in text
                text = text.replace(old, new)
            tables[name] = given if isinstance(given, str) else text
        for name, text in tables.items():
            (tmp_path / name).write_text(text, encoding="utf-8")
        sections = {
            "region": {
                "areas": "bundled:regions/more/zones.shp",
                "depth": "bundled:regions/more/depth.nc",
                "boxes": True,
            },
            "time": {"years": 1},
            "movement": {"table": "movement.csv"},
            "model": {"type": "foraging_arena", "groups": "groups.csv", "diet": "diet.csv"},
        }
        (tmp_path / "scenario.toml").write_text(tomli_w.dumps(sections))
        scenario = Scenario.load(tmp_path, changes)
        # The cells are shared between tests, which saves most of their time.
        simulation = Simulation(scenario, _built.get(repr(scenario.region)))
        _built[repr(scenario.region)] = simulation
        return simulation

    return build


_built = {}

"""Headings, units and totals around a table's data."""

import pytest

from gridsim.core.errors import InputError, Notes
from gridsim.core.table_spec import GROUP, ZONE, Column, TableSpec, month_columns
from gridsim.io.units import factor_to, parse_units
from tests.io.test_tables import DIETS, PLAIN, assert_plain, read

HEADER, DATA = PLAIN.split("\n", 1)


@pytest.mark.parametrize(
    "content",
    [
        f"Group,Bio mass,GrowthRate\n{DATA}",
        f"Group,Biomass (tonnes),Growth-rate [per year]\n{DATA}",
        f"{HEADER}\n,t,1/year\n{DATA}",
        f"{HEADER}\n,-,-\n{DATA}",
        f"{HEADER}\nunits,(mt),-\n{DATA}",
        f"{HEADER}\n(name),1000 kg,1\n{DATA}",
        f"{PLAIN}Total,31250.5,\n",
        f"{PLAIN}SUM,31251,0.25\n",
        f"{PLAIN}Total of all,31250.5,0.25\n",
        f"{PLAIN},31250.5,\n",
    ],
)
def test_the_same_values_whatever_stands_around_them(tmp_path, content):
    assert_plain(read(tmp_path, content, notes=(notes := Notes())))
    assert not notes


def test_headings_as_words(tmp_path):
    spec = TableSpec("", (ZONE,), (Column("ProdCons", ""), *month_columns(default=0)))
    table = read(tmp_path, "Zone,Prod Cons,February\n1,0.2,7\n", spec)
    assert table["ProdCons"] == [0.2] and table["feb"] == [7]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (f"{HEADER}\n,km,\n{DATA}", "line 2, column 'biomass': it is marked 'km', but its units are t"),
        (f"group,biomass ('000),growth_rate\n{DATA}", "line 1, column 'biomass': it is marked"),
        (f"{HEADER}\n,t,%\n{DATA}", "'growth_rate': it is in per cent"),
        (f"{HEADER}\nhake,t,\n{DATA}", "line 2, column 'biomass': 't' is not a number"),
        (f"{PLAIN}Total,41250.5,\n", "line 4, column 'biomass': the total is 41250.5, but .* 31250.5"),
        (f"{PLAIN},5,\n", "line 4, column 'group': the cell is empty"),
        ("group,biomass (t),biomass [t]\ncod,1,2\n", "two columns"),
    ],
)
def test_other_units_and_wrong_totals_are_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_units_that_are_not_understood_are_refused(tmp_path):
    with pytest.raises(InputError, match="the units 'barrels' are not understood"):
        read(tmp_path, f"{HEADER}\n,barrels,\n{DATA}")


def test_a_row_of_data_is_not_taken_for_a_total(tmp_path):
    assert len(read(tmp_path, PLAIN + "total plankton,5,\n")) == 3
    assert len(read(tmp_path, PLAIN + "hake,31250.5,\n")) == 3
    spec = TableSpec("", (Column("fleet", "", kind="name", default=""),), (Column("effort", ""),))
    assert len(read(tmp_path, "fleet,effort\na,1\nb,1\n,2\n", spec)) == 3


def test_a_column_of_totals_is_left_out(tmp_path):
    diets = read(tmp_path, "group,a,b,Total\n,%,%,%\na,75,25,100\nb,,100,100\n", DIETS)
    assert diets.matrix(["a", "b"], "prey").tolist() == [[0.75, 0.25], [0, 1]]


def test_a_long_file_is_read_whole(tmp_path):
    rows = "".join(f'"group; {number}";{number},5\n' for number in range(6000))
    table = read(tmp_path, "group;biomass\n" + rows, TableSpec("", (GROUP,), (Column("biomass", ""),)))
    assert len(table) == 6000 and table["biomass"][-1] == 5999.5


@pytest.mark.parametrize(
    ("stated", "declared", "same"),
    [
        ("t km-2 yr-1", "t/km² a year", True),
        ("g/m^2", "t/km²", True),
        ("tonnes per sq km", "t/km²", True),
        ("kg/ha", "t/km²", False),
        ("/year", "per year", True),
        ("month⁻¹", "per month", True),
        ("per year", "per month", False),
        ("% per day", "per day", False),
        ("n/km2", "animals/km²", True),
        ("thousands", "animals", False),
        ("10⁶ t", "t", False),
        ("degC", "°C", True),
        ("fathoms", "m", False),
        ("boxes", "t", None),
    ],
)
def test_spellings_of_units(stated, declared, same):
    assert (parse_units(stated) and factor_to(stated, declared) == 1) is same


def test_columns_of_text_may_be_passed_over(tmp_path):
    spec = TableSpec("", (GROUP,), others=Column("age", "", default=0), skips_text=True)
    table = read(tmp_path, "group,unit,1,season,2\na,unique,5,all,\nb,unique,6,all,7\n", spec)
    assert table.other_names == ("1", "2") and table.others.tolist() == [[5, 0], [6, 7]]
    with pytest.raises(InputError, match="'x' is not a number"):
        read(tmp_path, "group,1\na,x\nb,6\n", spec)

from pathlib import Path

import pytest
from pytest import approx

import gridsim
from gridsim.validation.report import KEEP_TO

HEAD = """
title = "Mine | <b>"
shows = "the recruits."
does_not_show = "the catch."
[runs.one]
scenario = "columbia-vancouver"
set = { "region.boxes" = true, "time.years" = 2, "output.interval" = "month" }
[[check]]
what = "Recruits"
source = "Table 7"
run = "one"
"""
RECRUITS = 'select = { variable = "recruits", each = "zone", scale = 0.001 }\n'


@pytest.fixture
def file(tmp_path):
    def write(check):
        (tmp_path / "mine.toml").write_text(HEAD + check)
        return tmp_path / "mine.toml"

    return write


def test_each_figure_gets_its_verdict(file):
    figures = gridsim.validate(file(RECRUITS + """
        published = { 3A = 3100, 3B = 2000, 2C = 2200, all = 9525 }
        tolerance = { default = "1%", all = 0.5 }
        fitted = ["3A", "all"]
        known = { 3B = "A misprint.", 3A = "Not needed." }
    """))  # fmt: skip
    assert list(figures.ours) == approx([3102, 2279, 2286, 9525])
    assert list(figures.tolerance) == approx([31, 20, 22, 0.5])
    assert list(figures.status) == ["met", "known difference", "MISSED", "met"]
    assert list(figures.explanation) == ["", "A misprint.", "", ""]
    assert list(figures.fitted) == [True, False, False, True]


def test_one_reason_covers_only_its_labels(file):
    figures = gridsim.validate(file(RECRUITS + """
        published = { 3A = 1, 3B = 1, 2C = 1 }
        tolerance = 1
        known = [{ labels = ["3A", "2C"], reason = "Misprints." }]
    """))  # fmt: skip
    assert list(figures.status) == ["known difference", "MISSED", "known difference"]


def test_a_long_series_lists_its_misses_and_its_worst_year(cli, file):
    years = dict.fromkeys(range(1951, 1976), 9525) | {1960: 9530, 1970: 1}
    path = file(f"""
        select = {{ variable = "recruits", each = "year", scale = 0.001 }}
        published = {{ {", ".join(f"{year} = {count}" for year, count in years.items())} }}
        tolerance = 10
    """)  # fmt: skip
    shown = cli("validate", path, "--set", "time.years=25").out
    assert "1960, the worst of 24 years met" in shown and "1970" in shown and "1961" not in shown
    assert "Of 25 figures, 24 met" in shown


def test_a_changed_key_reaches_every_run(cli, file):
    path = file(RECRUITS + "published = { 3A = 3102 }\ntolerance = 1")
    assert cli("validate", path).code == 0
    halved = cli("validate", path, "--set", "model.recruitment.multiplier=0.5")
    assert halved.code == 1 and "1,551" in halved.out and "Figures missed: 1 in Mine" in halved.out


def test_the_page_says_what_is_shown_and_keeps_its_marked_block(cli, file):
    path, page = file(RECRUITS + "published = { 3A = 3102 }\ntolerance = 1"), Path("page.md")
    assert "Shown: the recruits.\n  Not shown: the catch." in cli("validate", path, "--out", page).out
    first = page.read_text(encoding="utf-8")
    assert "Shown: the recruits. Not shown: the catch." in first
    edited = first.replace(KEEP_TO, f"\n## Skill\n\n![map](skill.png)\n\n{KEEP_TO}")
    page.write_text(edited + "Stale.", encoding="utf-8")
    assert cli("validate", path, "--out", page, "--overwrite").code == 0
    assert page.read_text(encoding="utf-8") == edited


def test_a_brief_page_lists_only_what_differs(cli, file):
    path = file(RECRUITS + "published = { 3A = 3102, 3B = 1 }\ntolerance = 1")
    assert "3,102" in cli("validate", path, "--out", "page.md", "--brief").out
    page = Path("page.md").read_text(encoding="utf-8")
    assert "| 3B | 1 |" in page and "3,102" not in page and "Of 2 figures, 1 met" in page


@pytest.mark.parametrize(
    ("select", "expected"),
    [
        ('variable = "recruits", month = 3, year = 1951', 9525e3 / 12),
        ('variable = "numbers", at = { age = 4 }', 9525e3),
        ('variable = "recruits", at = { zone = ["3A", "3B"] }', 5381e3),
        ('variable = "length", at = { age = 4, zone = "3A" }', 30.90),
        ('variable = "age_one_growth"', 7.39),
    ],
)
def test_selections(file, select, expected):
    figures = gridsim.validate(file(f"select = {{ {select} }}\npublished = 1\ntolerance = 1"))
    assert figures.ours[0] == approx(expected, rel=1e-3)


def test_only_a_miss_fails_the_command(cli, file):
    check = RECRUITS + "published = { 3A = 3000 }\ntolerance = 50\n"
    missed = cli("validate", file(check))
    assert missed.code == 1 and "MISSED" in missed.out and "3,102" in missed.out
    known = cli("validate", file(check + 'known = "Rounded."'), "--out", "page.md")
    assert known.code == 0 and "Recruits (3A): Rounded." in known.out
    page = Path("page.md").read_text(encoding="utf-8")
    assert "| Recruits (Table 7) | 3A | 3,000 | 3,102 | ± 50 | no | known difference |" in page
    assert r"## Mine \| \<b>" in page
    assert cli("validate", file(check), "--out", "page.md").code == 2
    assert Path("page.md").read_text(encoding="utf-8") == page


@pytest.mark.parametrize(
    ("check", "words"),
    [
        ("published = 1\ntolerance = 1", "`select` or `measure`"),
        ('measure = "best_yeld"\npublished = 1\ntolerance = 1', "Did you mean 'best_yield'"),
        (
            'measure = "best_yield"\narguments = { x = 1 }\npublished = 1\ntolerance = 1',
            "Correct `arguments`",
        ),
        ('measure = "best_yield"\npublished = 1\ntolerance = 1', "several figures"),
        ('select = { variable = "catches" }\npublished = 1\ntolerance = 1', "Did you mean 'catch'"),
        (RECRUITS + "published = { 9Z = 1 }\ntolerance = 1", "no figure '9Z'"),
        (RECRUITS + 'published = { 3A = 1 }\ntolerance = 1\nfitted = ["3B"]', "'3B' is not a label"),
        (RECRUITS + "published = { 3A = 1, 3B = 1 }\ntolerance = { 3A = 1 }", "no tolerance"),
    ],
)
def test_a_bad_file_is_refused(cli, file, check, words):
    result = cli("validate", file(check))
    assert result.code == 2 and words in result.err and "mine.toml" in result.err

import pandas as pd

SHRINK = {
    "replicates = 50": "replicates = 2",
    'year = "2010-2019"': 'year = "2001"',
    "region.resolution = 50": "region.resolution = 150\ntime.years = 2\ntime.spin_up = 0",
    "--out advice": "--out advice --workers 1",
    "count = 32": "count = 2",
    "[0.5, 1, 2]": "[1, 2]",
    "--out sole": "--out sole --workers 1",
    '"sole")': '"sole", workers=1, maps=False)',
}


def check():
    assert list(pd.read_csv("advice/risk-table.csv"))[-2:] == ["status quo", "closure"]
    assert list(pd.read_csv("sole/members.csv")["status"] != "failed") == [True] * 4

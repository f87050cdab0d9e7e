import pandas as pd
import pytest

RESOLUTION = 60
SHRINK = {"gridsim run gulf-of-alaska": "gridsim run gulf-of-alaska --years 2 --set time.spin_up=0"}


def check():
    long = pd.read_csv("runs/gulf-of-alaska/summary-inpfc.csv")
    kodiak = long.query("area == 'Kodiak' and group == 'pollock' and variable == 'catch'")["value"]
    assert pd.read_excel("catch.xlsx")["Kodiak (t)"].tolist() == pytest.approx(kodiak.tolist(), rel=1e-5)
    assert pd.read_csv("distribution.csv")["longitude (°E)"].between(-165, -130).all()

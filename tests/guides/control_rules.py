import gridsim


def check():
    with gridsim.open_run("runs/tier3") as result:
        quota = result.dataset.quota.values[:, 0]
        points = result.findings["reference points"]["stock"]
    assert abs(quota[1:] / quota[:-1] - 1).max() <= 0.15
    assert abs(points["cutoff"] / points["trigger"] - 0.5) < 1e-6

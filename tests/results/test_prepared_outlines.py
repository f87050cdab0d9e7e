import threading

import gridsim
from gridsim.geo import land


def test_a_first_run_cuts_the_coast_beside_the_model_and_not_again(tmp_path, monkeypatch):
    monkeypatch.setenv("GRIDSIM_CACHE", str(tmp_path / "cache"))
    simulation = gridsim.Simulation("example-stock", boxes=True, years=1)
    threads, cut = [], land.land

    def watched(*arguments):
        threads.append(threading.current_thread())
        return cut(*arguments)

    monkeypatch.setattr(land, "land", watched)
    gridsim.run(simulation, out=tmp_path / "run", maps=False)
    assert threads
    assert threading.current_thread() not in threads

"""The turns of scripted candidates that are too large to be kept side by side."""

from contextlib import closing
from types import SimpleNamespace

import pytest

from solver_core.control.run import Standing
from solver_core.control.watch import Watch
from solver_core.driver import portfolio
from solver_core.driver.forecasts import ByWork, Forecast
from solver_core.model.lp import Termination
from solver_core.model.options import Options
from tests.solver_core.judging import Recorder

BATCH = portfolio.LEAST_TURN


class Hopeful(Forecast):
    def update(self, work, pivots, standing):
        self.left = 700 * BATCH


@pytest.mark.parametrize("overrun", [1, 4, 10])
def test_a_large_method_that_overruns_its_forecast_keeps_what_it_has_done(overrun, monkeypatch):
    monkeypatch.setattr(portfolio, "Attempt", lambda _: SimpleNamespace(engine=SimpleNamespace()))
    watch, begun, left = Watch(Options(), Recorder()), [], []
    setting = SimpleNamespace(size=2 * portfolio.KEPT_SIZE, prepared=SimpleNamespace(structure=None), forget=list)

    def candidate(method, forecast, batches):
        def steps(_):
            begun.append(method)
            try:
                for _ in range(batches):
                    watch.count(0, BATCH, None)
                    yield Standing()
            finally:
                left.append(method)
            return Termination.OPTIMAL

        return portfolio.Candidate(method, "", forecast, setting, steps)

    candidates = [
        candidate("dual", Hopeful(700 * BATCH), 100_000),
        candidate("interior", ByWork(200 * BATCH), 100 * overrun),
    ]
    with closing(portfolio.Portfolio(candidates, watch)) as turns:
        *_, winner = turns.turns()
        assert left[0] == "dual"
    assert winner.method == "interior"
    assert begun.count("interior") == 1

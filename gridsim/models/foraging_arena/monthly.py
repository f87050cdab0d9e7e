"""A month in one step, as Ecosim takes it.

Slow groups follow the classical Runge–Kutta method. Those too fast for it are not integrated: at each stage
they stand halfway from their biomass at the month's start to the one at which losses would equal gains.
"""

from gridsim.compiled.kernels import part
from gridsim.compiled.lanes import Cells, maximum, where
from gridsim.models.foraging_arena.arenas import Arenas
from gridsim.models.foraging_arena.flows import feed, flows_of, sink_detritus, slope_of
from gridsim.models.foraging_arena.layout import Conditions, Maps, Stage, Work

_UNSTABLE = 2.78
"""The loss in one step beyond which the method fails, so that any group is relaxed."""
_LEAST = 1e-20


@part
def step_month(
    web: Arenas, now: Conditions, work: Work, stage: Stage, cells: Cells, years: float, maps: Maps
) -> None:
    """Set `end` and the stages' sums. A relaxed group has no path, so its end counts as its mean."""
    for group in range(len(web.groups)):
        stage.y[group] = work.start[group]
        stage.slopes[group] = work.tried_y[group] = work.tried_intake[group] = work.tried_eaten[group] = 0.0
    for number, (sixths, ahead) in enumerate(((1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 1.0))):
        feed(web, now, work, stage, stage.y, now.productivity[cells], False)
        sink_detritus(web, work, stage, stage.y)
        for group in web.order:
            traits, start, y = web.groups[group], work.start[group], stage.y[group]
            intake, eaten = flows_of(stage, group)
            slope = slope_of(web, now, work, stage, group, y, intake, eaten)
            work.tried_y[group] += sixths * y
            work.tried_intake[group] += sixths * intake
            work.tried_eaten[group] += sixths * eaten
            stage.slopes[group] += sixths * slope

            losing = (work.loss[group] + eaten / maximum(y, _LEAST)) * (now.speed[group] / traits.base)
            if number == 0:
                stage.relaxed[group] = where(losing * years > _UNSTABLE, 1.0, 1.0 * traits.fast)
            balanced = y + slope / maximum(losing, _LEAST)
            integrated = start + ahead * years * (stage.slopes[group] / 6 if number == 3 else slope)
            stage.y[group] = maximum(where(stage.relaxed[group] > 0, (start + balanced) / 2, integrated), 0.0)
    for group in range(len(web.groups)):
        work.end[group] = stage.y[group]
        beyond_stages = stage.y[group] - work.tried_y[group] / 6
        maps.biomass[group][cells] += web.groups[group].base * stage.relaxed[group] * beyond_stages

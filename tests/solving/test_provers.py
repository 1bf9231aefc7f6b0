"""Which days go to which prover, and how the solvers take turns."""

import math

import numpy as np
import pytest

import pdptw_exact as pdptw
from pdptw_exact.core.budget import Budget
from pdptw_exact.core.incumbent import Incumbent
from pdptw_exact.core.stages import LexicographicSolver, ProofAbandonedError
from pdptw_exact.few_routes import structure
from pdptw_exact.few_routes.solver import ENTRIES
from pdptw_exact.solving.provers import Contender, Turns, provers_for
from support.builders import line, line_data, request, stop
from support.solving import problem_of

ORDERS = [request(k, 10 * (1 + k % 5), 10 * (3 * k % 5)) for k in range(8)]
LATE = request("late", stop(10, [500, None]), 20)
SINGLE = {"id": "single", "amount": 3, "delivery": stop(10)}
RUSH_HOUR = {"periods": [{"from": 10, "until": 20, "factor": 2}]}
TWO_TYPES = [{"id": "van", "start": 0}, {"id": "bike", "start": 10}]


def day(*more, **keys):
    return line(*ORDERS, *more, **keys)


def switches(instance, without=()):
    return [prover.switch for prover in provers_for(instance.resolved, without)]


@pytest.mark.parametrize(
    "instance",
    [
        day(),
        day(LATE),
        day(SINGLE, van={"capacity": 5, "count": 2}),
        day(SINGLE, SINGLE | {"id": "other"}, van={"capacity": 5, "count": 1}),
        day(van={"costs": {"waiting": 1}, "max_duration": 999, "max_distance": 999}),
        day(LATE, van={"costs": {"waiting": 1}}, objective="distance"),
        day(vehicles=[TWO_TYPES[0], TWO_TYPES[1] | {"count": 0}]),
    ],
)
def test_day_with_loose_windows_goes_to_the_prover_for_few_routes(instance):
    assert "few-routes" in switches(instance)
    assert "few-routes" not in switches(instance, ["few-routes"])


@pytest.mark.parametrize(
    "instance",
    [
        line(*ORDERS[:4]),
        line(*(request(k, *[stop(10, [9 * k, 9 * k + 5])] * 2) for k in range(9))),
        day(SINGLE, SINGLE | {"id": "other"}, van={"capacity": 5, "count": 2}),
        day(request("optional", 10, 20, penalty=5)),
        day(request("either", {"alternatives": [stop(10), stop(20)]}, 30)),
        day(request("crew", 10, 20, extra_workers=1), van={"costs": {"worker": 1}}),
        day(LATE, van={"costs": {"waiting": 1}}),
        day(LATE, van={"max_duration": 999}),
        day(van={"windows": [[0, 500], [600, 999]]}),
        day(van={"shift": {"length": 100}}),
        day(travel=RUSH_HOUR),
        day(vehicles=TWO_TYPES),
    ],
)
def test_other_day_does_not(instance):
    assert "few-routes" not in switches(instance)


@pytest.mark.parametrize(
    ("orders", "routes", "more", "share"),
    [(8, 1, (), 1), (10, 2, (), 1), (8, 1, [LATE], 0.5), (15, 3, (), 0.5), (8, 2, (), 0.2)],
)
def test_share_of_the_time_follows_the_plan_and_the_windows(orders, routes, more, share):
    requests = [*(request(k, 10, 20) for k in range(orders)), *more]
    incumbent = Incumbent(problem_of(line(*requests, van={"count": 3})))
    start = 2 * len(requests)
    stops = np.array_split(np.arange(start), routes)
    incumbent.offer((start, *route.tolist(), start + 1) for route in stops)
    assert structure.share_of_time(incumbent) == share


def test_kernels_are_not_asked_for_on_a_day_that_goes_without_them(monkeypatch):
    asked, ready = [], type(ENTRIES[0]).ready
    spy = property(lambda entry: asked.append(entry) or ready.fget(entry))
    monkeypatch.setattr(type(ENTRIES[0]), "ready", spy)
    assert pdptw.solve(line(*ORDERS[:3]), method="exact").status == "optimal"
    assert not set(asked) & set(ENTRIES)
    assert pdptw.solve(day(van={"count": 1}), method="exact").status == "optimal"
    assert set(asked) >= set(ENTRIES)


def test_result_names_the_prover_and_the_switch_turns_it_off():
    instance = day(van={"count": 1, "capacity": 2})
    ours, general = (pdptw.solve(instance, without=names) for names in ((), ["few-routes"]))
    assert ours.statistics["bound_source"] in ("cutting planes", "dynamic programming")
    assert "root_bound" in general.statistics
    assert (ours.status, ours.value) == ("optimal", pytest.approx(general.value))


def test_running_day_is_left_to_the_general_methods(monkeypatch):
    monkeypatch.setattr(structure, "is_supported", None)
    instance = pdptw.Instance.from_dict(line_data(*ORDERS, van={"count": 1}))
    start = pdptw.solve(instance, method="alns", iterations=100)
    assert pdptw.solve(instance, start=start, now=30, time_limit=1).bound is not None


class Scripted(LexicographicSolver):
    """Needs some work, and then finishes or gives up. It logs its turns."""

    def __init__(self, incumbent, name, work, finishes, log):
        super().__init__(incumbent)
        self.name, self.work, self.finishes, self.log = name, work, finishes, log

    def prepare(self, budget):
        self.log.append((self.name, budget.work_left))
        work = min(self.work, budget.work_left)
        self.work -= work
        budget.check(work)
        if not self.finishes:
            raise ProofAbandonedError

    def solve_stage(self, level, budget):
        pass


def turns(*scripts, work=math.inf):
    """Return the turns of solvers, each given by its name, share, work and whether it finishes."""
    incumbent, log = Incumbent(problem_of(day())), []
    contenders = [
        Contender(share, lambda _, s=(name, *rest): Scripted(incumbent, *s, log))
        for name, share, *rest in scripts
    ]
    Turns(contenders, incumbent).run(Budget(work=work))
    return log


def test_prover_with_the_whole_share_runs_alone_until_it_gives_up():
    assert turns(("own", 1, 9e9, True), ("general", 1, 1, True)) == [("own", math.inf)]
    assert turns(("own", 1, 9e9, False), ("general", 1, 1, True))[1:] == [("general", math.inf)]


def test_turns_grow_and_the_general_solver_has_the_first_of_equal_ones():
    names, works = zip(*turns(("own", 0.5, 2e6, True), ("general", 1, 9e9, True)), strict=True)
    assert names == ("general", "own", "general", "own")
    assert works[0] == works[1] < works[2] == works[3]


def test_prover_goes_on_alone_when_the_general_solver_gives_up():
    assert turns(("own", 0.2, 9e9, True), ("general", 1, 1, False))[1:] == [("own", math.inf)]


def test_turns_end_with_the_budget():
    log = turns(("own", 0.5, 9e9, True), ("general", 1, 9e9, True), work=5e6)
    assert sum(work for _, work in log) == 5e6

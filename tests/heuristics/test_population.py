"""Which plans a population keeps, and what their offspring are."""

import numpy as np
import pytest

from pdptw_exact.core.budget import Budget
from pdptw_exact.core.solution import Evaluator
from pdptw_exact.heuristics.alns import loop
from pdptw_exact.heuristics.alns.population import Population
from pdptw_exact.heuristics.alns.schedule import AlnsSchedule
from pdptw_exact.heuristics.params import AlnsParams
from support.builders import line, request
from support.operators import Notation
from support.random_instances import RICH
from support.searching import checked, current_routes, instance_for, loaded, town
from support.solving import problem_of


def test_plan_replaces_a_worse_one_near_it_and_otherwise_the_worst():
    orders = (request(name, x, x) for name, x in zip("ABC", (10, 20, 30), strict=True))
    instance = line(*orders, van={"count": 3})
    problem = problem_of(instance)
    evaluator, notation = Evaluator(problem), Notation(instance, problem)
    population = Population(evaluator, np.random.default_rng(0), 2)

    def values_after(text, min_distance):
        population.add(evaluator.solution(notation.read(text)), min_distance)
        return [member.solution.value for member in population._members]

    assert values_after("+A -A / +B -B / +C -C", 0) == [120]
    assert values_after("+A -A / +B -B / +C -C", 0) == [120]
    assert values_after("+A -A +B -B / +C -C", 0.5) == [100]
    assert values_after("+A -A / +B -B +C -C", 0) == [80, 100]
    assert values_after("+A -A +B -B +C -C", 0) == [60, 80]


@pytest.mark.parametrize("single_stops", [0.0, 0.6])
def test_offspring_serve_nothing_twice_and_keep_to_the_fleet(single_stops):
    mixed = 0
    for seed in range(25):
        features = {*RICH} - {"shifts"}
        instance = instance_for(
            seed, 14, features=features, always=["vehicle_types"], single_stops=single_stops
        )
        problem = problem_of(instance)
        evaluator, state, parents = Evaluator(problem), loaded(problem), set()
        population = Population(evaluator, np.random.default_rng(seed), 6)
        state.params.temperature = 1000.0
        for _ in range(6):
            loop.iterate(state, 50, 1 << 60)
            parent = evaluator.solution(current_routes(state))
            population.add(parent, 0.0)
            parents.add(parent.routes)
        for _ in range(10 if population.size > 1 else 0):
            child = evaluator.solution(population.offspring())
            rules = {v.rule for v in checked(instance, problem, child.routes).violations}
            assert rules <= {"unserved"}
            mixed += child.routes not in parents
    assert mixed > 100


@pytest.mark.parametrize(("objective", "evolves"), [("distance", True), ("vehicles", False)])
def test_search_crosses_plans_only_where_the_fleet_is_free(objective, evolves):
    instance = town(30, objective=objective)
    problem = problem_of(instance)
    params = AlnsParams(cycle_length=300)
    search = AlnsSchedule(problem, Budget(repeatable=True), iterations=120_000, params=params)
    while search.step():
        pass
    assert search.iterations == 120_000
    assert (search._population.size > 0) == evolves
    assert checked(instance, problem, search.best.routes).valid

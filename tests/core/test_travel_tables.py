import pickle

import numpy as np
import pytest

import pdptw_exact as pdptw
from pdptw_exact.core.build import build_problem
from pdptw_exact.core.travel_tables import with_tables
from support.searching import town

ONE_WAY = np.random.default_rng(0).uniform(1, 9, (141, 141)) * (1 - np.eye(141))
BOTH_WAYS = ONE_WAY + ONE_WAY.T


def day(**travel):
    return town(70, travel=travel)


def test_symmetric_matrix_is_the_table_itself():
    instance = day(distance=BOTH_WAYS)
    given = instance.travel.distance.values
    travel = build_problem(instance.resolved).travel
    assert travel.transposed.tolist() == [0]
    assert len(travel.tables) == 1
    assert np.shares_memory(travel.tables, given)


@pytest.mark.parametrize("entry", [(0, 140), (140, 0), (70, 130), (139, 140)])
def test_one_uneven_entry_brings_a_transpose(entry):
    matrix = BOTH_WAYS.copy()
    matrix[entry] += 1
    travel = build_problem(day(distance=matrix).resolved).travel
    assert np.array_equal(travel.tables[travel.transposed[0]][:-1, :-1], matrix.T)


def test_matrices_move_into_the_tables_and_stay_as_given():
    instance = day(distance=ONE_WAY, time=BOTH_WAYS)
    first, second = (build_problem(instance.resolved, in_parts=True).travel for _ in range(2))
    assert len(first.tables) == 2
    assert np.shares_memory(first.tables, second.tables)
    for matrix, given in (instance.travel.distance, ONE_WAY), (instance.travel.time, BOTH_WAYS):
        assert np.shares_memory(matrix.values, first.tables)
        assert np.array_equal(matrix.values, given)
        assert not matrix.values.flags.writeable
    whole = build_problem(instance.resolved).travel
    assert np.array_equal(with_tables(first).tables, whole.tables)
    assert np.array_equal(with_tables(first).transposed, whole.transposed)
    assert pickle.loads(pickle.dumps(instance)) == instance


def test_matrices_that_change_roles_are_not_mistaken_for_each_other():
    instance = day(distance=ONE_WAY, time=BOTH_WAYS)
    build_problem(instance.resolved, in_parts=True)
    swapped = pdptw.Travel(distance=instance.travel.time, time=instance.travel.distance)
    travel = build_problem(instance.replace(travel=swapped).resolved, in_parts=True).travel
    assert np.array_equal(travel.tables[travel.time_table[0, 0]][:-1, :-1], ONE_WAY)

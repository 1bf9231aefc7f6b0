"""Structs, arrays, rows and linked kernels, each tried in a function of a few lines.

They rest on numba's internals, so a new release of numba should fail here first. The entries are
nested functions, which are never cached.
"""

import gc
import math
import pickle
from typing import Annotated, Any

import numba
import numpy as np
import pytest
from numba.core.errors import TypingError

from pdptw_exact.jit import decorators
from pdptw_exact.jit.arrays import Flags, FloatCube, Floats, Ints, IntTable, ints, reserved
from pdptw_exact.jit.decorators import entry, inline, kernel
from pdptw_exact.jit.lanes import (
    LANES,
    VECTOR_BYTES,
    LaneArray,
    in_all_lanes,
    load,
    maximum,
    minimum,
    new_lane_array,
    store,
    where_equal,
)
from pdptw_exact.jit.linking import signature_of
from pdptw_exact.jit.rows import RowsType, new_rows
from pdptw_exact.jit.struct import Struct
from pdptw_exact.jit.wide import Wide, high_word, low_word, size_of, wide


class ToyNumbers(Struct):
    count: int
    weight: float
    is_set: bool


class ToyArrays(Struct):
    numbers: ToyNumbers
    values: Floats
    positions: Ints
    flags: Flags
    table: IntTable
    cube: FloatCube


class ToySet(Struct):
    before: int
    members: Wide
    after: int


class ToySets(Struct):
    rows: Annotated[Any, RowsType(ToySet)]


class ToyLanes(Struct):
    lanes: LaneArray


class ToyRows(Struct):
    rows: Annotated[Any, RowsType(ToyNumbers)]


@pytest.fixture(autouse=True)
def _own_entries(monkeypatch):
    """Keep these entries from `warmup`, which prepares every one that it knows of."""
    monkeypatch.setattr(decorators, "_ENTRIES", [])


def test_kernel_and_python_share_the_numbers_of_a_nested_struct():
    @entry
    def change(toy: ToyArrays) -> None:
        toy.numbers.count += 1
        toy.numbers.weight *= 2
        toy.numbers.is_set = not toy.numbers.is_set

    numbers = ToyNumbers(count=-3, weight=0.25)
    assert numbers.is_set is False
    change(ToyArrays(numbers=numbers))
    assert (numbers.count, numbers.weight, numbers.is_set) == (-2, 0.5, True)


def test_kernel_sees_the_array_assigned_last_in_the_type_of_its_field():
    @entry
    def last(toy: ToyArrays) -> float:
        return toy.values[len(toy.values) - 1]

    toy = ToyArrays(values=[1, 2])
    assert last(toy) == 2
    toy.values = np.arange(10)[::3]
    assert last(toy) == 9


def test_kernel_may_not_assign_an_array():
    @entry
    def assign(toy: ToyArrays) -> None:
        toy.values = toy.values

    with pytest.raises(TypeError, match="may not assign values"):
        assign(ToyArrays(values=[1]))


def test_replace_shares_arrays_but_not_numbers():
    toy, numbers = ToyArrays(values=[1], positions=[2]), ToyNumbers(count=1, weight=2.0)
    copy = toy.replace(positions=[3])
    assert copy.values is toy.values
    assert (toy.positions.tolist(), copy.positions.tolist()) == ([2], [3])
    other = numbers.replace(count=5)
    other.weight += 1
    assert (numbers.count, numbers.weight, other.count, other.weight) == (1, 2, 5, 3)


def test_take_picks_rows_of_every_array_not_kept_or_changed():
    toy = ToyArrays(values=[1, 2], positions=[3, 4], flags=[True, False], table=[[5], [6]])
    part = toy.take([1], keep=["cube", "positions"], flags=[True])
    assert (part.values.tolist(), part.table.tolist()) == ([2], [[6]])
    assert (part.positions.tolist(), part.flags.tolist()) == ([3, 4], [True])


def test_unpickled_struct_points_to_its_own_memory():
    @entry
    def fill(toy: ToyArrays) -> None:
        toy.values[0] = toy.numbers.weight

    toy = ToyArrays(values=[0], numbers=ToyNumbers(weight=7.0))
    copy = pickle.loads(pickle.dumps(toy))
    fill(copy)
    assert (toy.values[0], copy.values[0]) == (0, 7)


def test_arrays_are_indexed_as_numpy_indexes_them():
    @entry
    def use(toy: ToyArrays) -> float:
        row = toy.table[1]
        row[2] = len(row)
        toy.table[0, 1] = len(toy.table)
        toy.flags[1] = True
        return toy.cube[1, 2, 3] + 100 * toy.cube[1][0, 2]

    cube = np.arange(24.0).reshape(2, 3, 4)
    toy = ToyArrays(table=ints(2, 3, fill=-1), flags=[False] * 3, cube=cube)
    assert use(toy) == cube[1, 2, 3] + 100 * cube[1, 0, 2]
    assert toy.table.tolist() == [[-1, 2, -1], [-1, -1, 3]]
    assert toy.flags.tolist() == [False, True, False]


def test_float_is_never_truncated_into_an_array_of_integers():
    @entry
    def truncate(toy: ToyArrays) -> None:
        toy.positions[0] = 0.5

    with pytest.raises(TypingError):
        truncate(ToyArrays(positions=[0]))


def test_bounds_check_covers_each_axis_and_rows(monkeypatch):
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "1")
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)

    @entry
    def read(toy: ToyArrays, rows: ToyRows, row: int, column: int, position: int) -> int:
        return toy.table[row, column] + rows.rows[position].count

    toy, rows = ToyArrays(table=ints(2, 3, fill=4)), ToyRows(rows=new_rows(ToyNumbers, 2))
    assert read(toy, rows, 1, 2, 1) == 4
    for indices in (0, 3, 0), (2, 0, 0), (1, -1, 0), (0, 0, 2), (0, 0, -1):
        with pytest.raises(IndexError):
            read(toy, rows, *indices)


@pytest.mark.parametrize("count", [1, 2, 7, 100])
def test_new_rows_are_zeros_on_a_cache_line(count):
    rows = new_rows(ToyNumbers, count)
    assert (rows.shape, rows.ctypes.data % 64, rows.any()) == ((count, 3), 0, False)


def test_row_is_changed_in_place_and_copied_whole():
    @entry
    def copy_then_change(toy: ToyRows) -> float:
        first = toy.rows[0]
        first.count, first.weight, first.is_set = 5, 1.5, True
        toy.rows[2] = first
        first.count = 6
        return toy.rows[2].weight

    toy = ToyRows(rows=new_rows(ToyNumbers, 4))
    assert copy_then_change(toy) == 1.5
    counts, _, flags = toy.rows.T.tolist()
    assert (counts, flags) == ([6, 0, 5, 0], [1, 0, 1, 0])


def test_wide_integer_takes_two_cells_and_has_the_operators_of_a_set():
    @entry
    def combine(toy: ToySets) -> tuple[int, int, bool, bool]:
        one, other = toy.rows[0].members, wide(0b0110, -1)
        toy.rows[1].members = (one & ~other) | wide(0, 8)
        one ^= other
        return low_word(one), high_word(one), not one & ~one, one == other

    toy = ToySets(rows=new_rows(ToySet, 2))
    toy.rows[0] = 7, 0b0011, 1, 7
    assert combine(toy) == (0b0101, -2, True, False)
    assert toy.rows[1].tolist() == [0, 0b0001, 8, 0]


def test_size_of_counts_the_members_of_both_words():
    @entry
    def count(low: int, high: int) -> int:
        return size_of(wide(low, high))

    assert [count(0, 0), count(0b101, 0), count(1, -1), count(-1, -1)] == [0, 2, 65, 128]


def test_kernel_treats_lanes_as_numpy_does():
    def combine(toy: ToyLanes) -> None:
        one, other = load(toy.lanes, 0), load(toy.lanes, 1)
        store(toy.lanes, 2, minimum(one, other) + in_all_lanes(-7))
        store(toy.lanes, 3, maximum(one, other) & in_all_lanes(~3))
        store(toy.lanes, 4, where_equal(one, other, in_all_lanes(9), one))

    compiled, plain = (ToyLanes(lanes=new_lane_array(5)) for _ in range(2))
    compiled.lanes[:] = plain.lanes[:] = np.random.default_rng(0).integers(-2, 3, 5 * LANES)
    entry(combine)(compiled)
    combine(plain)
    assert compiled.lanes.tolist() == plain.lanes.tolist()
    assert 9 in compiled.lanes
    assert compiled.lanes.ctypes.data % VECTOR_BYTES == 0


def test_signature_comes_from_the_annotations():
    def function(count: int, pair: tuple[float, bool]) -> None: ...

    pair = numba.types.Tuple([numba.float64, numba.boolean])
    assert signature_of(function) == numba.none(numba.int64, pair)


def test_kernels_are_linked_into_each_entry_and_divide_as_numpy_does():
    @inline
    def divide(top: float, bottom: float) -> float:
        return top / bottom

    @kernel
    def both_ways(one: float, other: float) -> tuple[float, float]:
        return divide(one, other), divide(other, one)

    @entry
    def forward(one: int, other: int) -> float:
        return both_ways(one, other)[0]

    @entry
    def backward(one: int, other: int) -> float:
        return both_ways(one, other)[1]

    assert (forward(1, 4), backward(1, 4), forward(1, 0)) == (0.25, 4, math.inf)


def test_two_structs_may_not_share_a_name():
    type("Twin", (Struct,), {"__annotations__": {"size": int}})
    with pytest.raises(TypeError, match="another struct is called Twin"):
        type("Twin", (Struct,), {"__annotations__": {"cost": float}})


def test_variables_keep_their_values_through_loops_and_branches():
    def shuffled(count: int) -> float:
        one, other, total = 1, 2, 0.0
        for step in range(count):
            one, other = other, one + step
            if step % 3 == 1:
                continue
            pair = step, 0.5 * one
            while pair[0] > other - 3:
                other += 2
                if other % 5 == 0:
                    break
            total += pair[1] if one < other else max(pair[0], other)
        return total

    compiled = entry(shuffled)
    assert [compiled(count) for count in range(12)] == [shuffled(count) for count in range(12)]


def test_compiling_leaves_numba_and_the_collector_as_they_were():
    @entry
    def untypable(toy: ToyNumbers) -> int:
        return toy.missing

    before = numba.types.BaseFunction.get_call_type, gc.isenabled()
    with pytest.raises(TypingError):
        untypable(ToyNumbers())
    assert (numba.types.BaseFunction.get_call_type, gc.isenabled()) == before


@pytest.mark.parametrize("rows", [0, 3, 100_000])
def test_reserved_array_is_zeros_of_its_own(rows):
    one, other = (reserved((rows, 2), np.float64) for _ in range(2))
    one += 1
    assert (one.shape, one.sum(), other.sum()) == ((rows, 2), 2 * rows, 0)

"""Calls from a kernel to entries that are chosen at run time."""

import gc
import pickle

import pytest

from pdptw_exact.jit.arrays import Ints
from pdptw_exact.jit.callbacks import Callback, Callbacks, NoData, indirect
from pdptw_exact.jit.decorators import entry
from pdptw_exact.jit.struct import Struct


class ToyFactor(Struct):
    factor: float
    calls: int


@indirect
def change(hook: Ints, number: float) -> float:
    raise NotImplementedError


@entry
def multiply(data: ToyFactor, number: float) -> float:
    data.calls += 1
    return data.factor * number


@entry
def add_one(_data: NoData, number: float) -> float:
    if number < 0:
        raise ValueError("negative")
    return number + 1


@entry
def apply_all(callbacks: Callbacks, number: float) -> float:
    for row in range(len(callbacks.rows)):
        number = change(callbacks.rows[row], number)
    return number


def test_each_callback_is_called_in_order_with_its_own_data():
    double, triple = ToyFactor(factor=2), ToyFactor(factor=3)
    chain = Callback(multiply, double), Callback(add_one, NoData()), Callback(multiply, triple)
    assert apply_all(Callbacks(change, chain), 5.0) == 33
    assert apply_all(Callbacks(change, chain[::-1]), 5.0) == 32
    assert apply_all(Callbacks(change), 5.0) == 5
    assert (double.calls, triple.calls) == (2, 2)


def test_callbacks_keep_their_data_alive():
    callbacks = Callbacks(change, [Callback(multiply, ToyFactor(factor=2))])
    gc.collect()
    others = [ToyFactor(factor=7) for _ in range(100)]
    assert apply_all(callbacks, others[0].factor) == 14


def test_error_in_a_callback_reaches_python():
    with pytest.raises(ValueError, match="negative"):
        apply_all(Callbacks(change, [Callback(add_one, NoData())]), -1.0)


def test_entry_with_another_signature_or_other_data_is_refused():
    for callback in Callback(apply_all, NoData()), Callback(multiply, NoData()):
        with pytest.raises(TypeError, match="a callback for change can't be"):
            Callbacks(change, [callback])


def test_pickled_callbacks_point_at_copies_of_their_data():
    double = ToyFactor(factor=2)
    copy = pickle.loads(pickle.dumps(Callbacks(change, [Callback(multiply, double)])))
    double.factor = 3
    assert (apply_all(copy, 5.0), double.calls) == (10, 0)

import inspect

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from invopt.runtime.compiling import kernel
from invopt.runtime.vectors import add_outer, add_scaled, dot, mix, scaled_sum, vector_array

PLACES = st.integers(0, 20)
TWINS = ["vector registers", "plain loops"]


@kernel
def in_registers(first, second, source, at, start, count):
    add_scaled(first, at, source, start, count, 3.0)
    scaled_sum(second, at, 60 + start, source, start, count, -2.0)
    return dot(source, start, source, start, count)


@pytest.mark.parametrize("sums", [in_registers, inspect.unwrap(in_registers)], ids=TWINS)
@given(at=PLACES, start=PLACES, count=st.integers(-9, 35))
def test_a_run_is_summed_as_by_numpy_and_nothing_else_counts_or_changes(sums, at, start, count):
    first, second, source = vector_array(3, 120)
    first[:], second[:] = np.random.default_rng(0).random((2, 120))
    run = np.arange(1.0, count + 1)
    source[:], source[start : start + len(run)] = np.nan, run
    wanted = np.array([first, second])
    wanted[0, at : at + len(run)] += 3 * run
    wanted[1, at : at + len(run)] = second[60 + start :][: len(run)] - 2 * run
    assert sums(first, second, source, at, start, count) == run @ run
    assert np.array([first, second]) == pytest.approx(wanted)


@kernel
def several_runs(target, mixed, source, factors, start, count, runs):
    add_outer(target, runs, factors, source, start, count)
    mix(mixed, count, source, start, 3, factors, runs)


@pytest.mark.parametrize("sums", [several_runs, inspect.unwrap(several_runs)], ids=TWINS)
@given(start=PLACES, count=st.integers(0, 35), runs=st.integers(0, 4))
def test_several_runs_are_summed_as_by_numpy(sums, start, count, runs):
    target, (mixed, source, factors) = vector_array(5, 80), vector_array(3, 80)
    target[:], (mixed[:], source[:], factors[:]) = 1.0, np.random.default_rng(0).random((3, 80))
    source[:start] = source[start + count + 9 :] = np.nan
    outer, mixture = target.copy(), mixed.copy()
    outer[:runs, start : start + count] += np.outer(factors[:runs], source[start : start + count])
    mixture[:count] = sum(factors[k] * source[start + 3 * k :][:count] for k in range(runs))
    sums(target, mixed, source, factors, start, count, runs)
    assert (target, mixed) == (pytest.approx(outer), pytest.approx(mixture))

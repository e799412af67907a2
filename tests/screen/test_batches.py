"""A row of a batch is what `solve` gives, whatever else is in the batch."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipeline
from benchmarks.grid import DEADLINE_KINDS, JOB_KINDS, draw_row
from benchmarks.instances import as_case
from tests.core.reference import cases
from tests.screen.test_bounds import SCREENED
from uckp_core import solve
from uckp_core.problem.density import density_order
from uckp_core.problem.instance import Instance
from uckp_core.screen.batch import STEP_NAMES

COLUMNS = (
    *("status", "value", "upper_bound", "gap", "greedy_value", "found_by", "proved_by", "message"),
    *("order", "completion_times", "on_time_probability", "guesses", "edges", "machine", "baseline_value"),
)


def mixed_rows():
    rng = np.random.default_rng(5)
    rows = [
        draw_row(jobs, due, rng.choice([0, 5, 30, 70]) + 1, rng)
        for jobs in JOB_KINDS
        for due in DEADLINE_KINDS
    ]
    for index, row in enumerate(rows):
        row["machines"] = (1, 1, 3, 1, 2, 1, 50)[index % 7 if index % 3 else 0]
    rows[3]["weights"] = rows[3]["weights"] * 1e200
    rows[8]["weights"][::3] = 0
    rows[9]["processing_times"][::4] = 0
    rows[20]["weights"][0] = -1
    rows[31]["processing_times"] = np.append(rows[31]["processing_times"], 1)
    rows[44]["deadline"] = "normal(3)"
    return rows, {20, 31, 44}


@pytest.mark.parametrize("method", ["auto", "greedy"])
def test_rows_are_those_of_solve_in_any_company(tmp_path, method):
    rows, bad = mixed_rows()
    for name, chosen in {"all": range(len(rows)), "some": range(len(rows) - 1, -1, -3)}.items():
        table = pa.Table.from_pylist([rows[index] for index in chosen])
        options = {"method": method, "columns": {"machines": "machines"}}
        output = pipeline.run(table, tmp_path / name, workers=0, **options).to_arrow().to_pylist()
        assert len(output) == len(chosen)
        for row in output:
            if (index := chosen[row["input_row"]]) in bad:
                assert row["status"] == "invalid"
                continue
            alone = solve(*as_case(rows[index])[1:4], method=method, machines=rows[index]["machines"])
            for column in COLUMNS:
                assert np.array_equal(row[column], getattr(alone, column)), (index, column)


@pytest.mark.parametrize(("size", "machines"), [(100, 1), (30, 1), (100, 4)])
def test_the_passes_close_nearly_all_of_the_grid_without_the_rounds(size, machines):
    rng = np.random.default_rng(6)
    grid = [as_case(draw_row(jobs, due, size, rng, machines)) for jobs in JOB_KINDS for due in DEADLINE_KINDS]
    results = [
        solve(case.weights, case.times, case.deadline, time_limit=1e-9, machines=machines) for case in grid
    ]
    assert sum(result.gap <= 0.01 for result in results) >= 65
    assert {result.proved_by for result in results} <= set(STEP_NAMES)


@given(cases(SCREENED, most_jobs=12), st.sampled_from([0.01, 0.3]), st.sampled_from([1, 1, 2, 3, 20]))
def test_the_screen_plays_a_schedule_out_as_evaluate_does(case, epsilon, machines):
    result = solve(*case[:3], epsilon, machines=machines)
    instance = Instance(*case[:3], machines)
    timeline = instance.timeline(result.order)
    assert result.greedy_value == instance.plain_orders.greedy.value
    assert result.baseline_value == instance.plain_orders.baseline.value
    assert result.machine.tolist() == timeline.machine.tolist()
    if machines == 1:
        assert (
            result.order.tolist() == instance.with_worthless_jobs_placed(result.order, timeline)[0].tolist()
        )
    assert result.completion_times.tolist() == timeline.completion_times.tolist()
    assert result.on_time_probability.tolist() == timeline.on_time_probability.tolist()
    assert result.value == timeline.value


@pytest.mark.parametrize("size", [17, 300, 20_000])
@pytest.mark.parametrize("spread", [0, 1e-13, 1, 30])
def test_the_density_order_keeps_ties_as_given(size, spread):
    rng = np.random.default_rng(size)
    times = rng.integers(1, 9, size).astype(float)
    weights = times * np.exp(spread * rng.normal(size=size).round(1))
    assert (
        solve(weights, times, 1e9, method="greedy").order.tolist() == density_order(weights, times).tolist()
    )

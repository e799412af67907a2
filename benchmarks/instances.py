"""Reading the instances that a benchmark is run on."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow.parquet as pq

from uckp_core.arrays import Floats
from uckp_core.problem.deadlines import scenarios
from uckp_core.problem.instance import DeadlineLike, Instance
from uckp_core.problem.rules.stated import StatedRules


class Case(NamedTuple):
    """One instance, in the form that `solve` takes, with its published optimum if it has one."""

    name: str
    weights: Floats
    times: Floats
    deadline: DeadlineLike
    optimum: float | None
    machines: int = 1
    rules: Mapping[str, Any] = {}

    def with_rules(self, **rules: Any) -> "Case":
        """Return the case with more rules, named as the arguments of `solve` are."""
        return self._replace(rules={**self.rules, **rules})

    def instance(self) -> Instance:
        """Return the case as the solver sees it."""
        return Instance(self.weights, self.times, self.deadline, self.machines, StatedRules(**self.rules))


def read_cases(path: Path | str) -> list[Case]:
    """Return the instances of a wide parquet file."""
    rows = pq.read_table(path).to_pylist()
    return [as_case({"instance_id": number, **row}) for number, row in enumerate(rows)]


def as_case(row: dict[str, Any]) -> Case:
    """Return the instance in a row of the wide layout."""
    values = row.get("deadline_values")
    return Case(
        str(row["instance_id"]),
        np.array(row["weights"], np.float64),
        np.array(row["processing_times"], np.float64),
        row["deadline"] if values is None else scenarios(values, row.get("deadline_probs")),
        row.get("optimum"),
        row.get("machines") or 1,
    )

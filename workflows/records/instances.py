"""The form in which instances travel to workers, and its decoding there.

A batch has a row for each instance: its `input_row`, a field for each column of the input, and its `faults`.
A null is a value that the row does not state, and a column that the run did not ask for has the null type.
`faults` lists what the reader found wrong with a row, each as `field: reason`. A row without any has its
weights and times, as many values in each other list of its jobs, and exactly one form of deadline.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import pyarrow as pa

from uckp_core.problem.deadlines import Deadline, Formula, Scenarios, fixed, scenarios
from uckp_core.problem.errors import InputError
from uckp_core.problem.instance import Instance
from uckp_core.problem.machines import checked_count
from uckp_core.problem.specs import LONGEST_REMEMBERED_SPEC, parse_spec
from uckp_core.solver.options import Options
from workflows.records.cells import Cells, cells_by_row
from workflows.records.rules import stated_rules

_remembered_spec = lru_cache(maxsize=256)(parse_spec)


class Row(NamedTuple):
    """A decoded row: its instance and options, or no instance and the errors that say why."""

    input_row: int
    instance: Instance | None
    options: Options
    errors: list[InputError]
    cells: Cells

    @property
    def message(self) -> str:
        """Why there is no instance."""
        return " | ".join(map(str, self.errors))


def rows(batch: pa.RecordBatch, defaults: Options) -> Iterator[Row]:
    """Yield the rows of a batch in order. A row's own epsilon and time limit override `defaults`."""
    for cells in cells_by_row(batch):
        yield _decode(cells, defaults)


def _decode(cells: Cells, defaults: Options) -> Row:
    if cells["faults"]:
        found = [InputError(*text.split(": ", 1)) for text in cells["faults"]]
        return Row(cells["input_row"], None, defaults, found, cells)
    # Each part is checked even when another is bad, so that one reading names all there is to mend.
    errors = []
    try:
        deadline = _deadline(cells)
    except InputError as error:
        errors.append(error)
        deadline = fixed(0)
    try:
        options = _options(cells, defaults)
    except InputError as error:
        errors.append(error)
    try:
        machines = 1 if cells["machines"] is None else checked_count(cells["machines"])
    except InputError as error:
        errors.append(error)
        machines = 1
    try:
        instance = Instance(
            cells["weights"], cells["processing_times"], deadline, machines, stated_rules(cells)
        )
    except InputError as error:
        errors.insert(0, error)
    if errors:
        return Row(cells["input_row"], None, defaults, errors, cells)
    return Row(cells["input_row"], instance, options, [], cells)


def spec_deadline(spec: str) -> Formula | Scenarios:
    """Return the deadline that a spec describes, which is parsed once if many rows share it."""
    return _remembered_spec(spec) if len(spec) <= LONGEST_REMEMBERED_SPEC else parse_spec(spec)


def _deadline(cells: Cells) -> Deadline:
    if cells["deadline_spec"] is not None:
        return spec_deadline(cells["deadline_spec"])
    if cells["deadline"] is not None:
        return fixed(cells["deadline"])
    assert cells["deadline_values"] is not None
    return scenarios(cells["deadline_values"], cells["deadline_probs"])


def _options(cells: Cells, defaults: Options) -> Options:
    if cells["epsilon"] is None and cells["time_limit"] is None:
        return defaults
    return replace(
        defaults,
        epsilon=defaults.epsilon if cells["epsilon"] is None else cells["epsilon"],
        time_limit=defaults.time_limit if cells["time_limit"] is None else cells["time_limit"],
    )

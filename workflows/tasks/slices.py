"""Instances that go through the compiled passes together, and then through the cheap rounds one by one."""

import pickle
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from uckp_core.problem.instance import Instance
from uckp_core.screen.batch import NO_CURVE, OPEN, UNFIT
from uckp_core.solver.flow import as_final, screen, screened_result, start
from uckp_core.solver.report import report, report_plan
from uckp_core.solver.result import Result
from uckp_core.solver.reusing import plan_from
from uckp_core.steps.clock import Clock
from uckp_core.steps.incumbent import LOOSER_AIMS
from workflows.records.batches import as_batch
from workflows.records.earlier import EARLIER, earlier_answer, earlier_answers
from workflows.records.instances import Row, rows
from workflows.records.results import Fault, closed_rows, failure, ids_of, result_rows
from workflows.records.reused import as_reused, reuse_answers
from workflows.records.rows import output_schema
from workflows.tasks.orders import Terms
from workflows.tasks.search import OpenInstance

_PROOF_BYTES_OF_A_TURN = 4_000_000


@dataclass
class Outcomes:
    """What has become of `count` instances, in no set order.

    Attributes:
        drafts: true rows that more time may improve. They include closed rows that the run's window
            hurried, since those may be worse than the rows of a run without a window.
        proof_bytes: in a run with certificates, their size and that of the open instances, which hold proofs.
    """

    count: int = 0
    finished: list[pa.Table] = field(default_factory=list)
    drafts: list[pa.Table] = field(default_factory=list)
    still_open: list[OpenInstance] = field(default_factory=list)
    proof_bytes: int = 0

    @property
    def is_full(self) -> bool:
        """Whether the turn must end. The size of a proof, unlike a schedule's, does not show in the input."""
        return self.proof_bytes >= _PROOF_BYTES_OF_A_TURN


class Slice:
    """Some instances, with what the compiled passes found for them. Making one runs the passes."""

    def __init__(self, instances: pa.RecordBatch, terms: Terms) -> None:
        clock = Clock(0)
        self.output_schema = output_schema(instances.schema, terms.options.certify)
        self._instances = instances
        self._ids = ids_of(instances)
        self._terms = terms
        self._batch = batch = as_batch(instances, terms.options)
        self._epsilons = batch.rows["epsilon"].copy()
        least_aim = LOOSER_AIMS[0] if terms.hurries else 0.0
        self._is_hurried = self._epsilons < least_aim
        batch.rows["epsilon"][self._is_hurried] = least_aim
        has_earlier, is_unchanged = earlier_answers(instances, batch)
        kinds = batch.rows["kind"].copy()
        batch.rows["kind"][is_unchanged] = NO_CURVE  # The passes would only find again what is known.
        try:
            screen(batch, terms.options)
        except MemoryError:  # One at a time, only the instance that caused it will fail.
            batch.rows["state"] = UNFIT
        batch.rows["kind"] = kinds
        needs_no_proof = is_unchanged & (not terms.options.certify)
        self._is_reused = reuse_answers(instances, batch, needs_no_proof, self._epsilons)
        shares = batch.rows["stop"] - batch.rows["first"] + 1
        self._seconds = clock.elapsed() * shares / shares.sum()
        self._is_closed = (batch.rows["state"] < OPEN) & ~has_earlier
        others = np.flatnonzero(~(self._is_closed | self._is_reused))
        self._positions = deque(others.tolist())
        self._rows = rows(instances.take(others), terms.options)

    @property
    def waiting(self) -> int:
        """How many instances have yet to start the cheap rounds."""
        return len(self._positions)

    def waiting_instances(self) -> pa.RecordBatch:
        """Return those instances."""
        return self._instances.take(list(self._positions))

    def add_closed(self, outcomes: Outcomes) -> None:
        """Enter the rows that the passes have closed, and those whose earlier answers stand."""
        if self._is_reused.any():
            table = closed_rows(self._ids, self._batch, self._is_reused, self._seconds, self._epsilons)
            outcomes.count += len(table)
            outcomes.finished.append(as_reused(table, self._instances[EARLIER].filter(self._is_reused)))
        if not self._is_closed.any():
            return
        table = closed_rows(self._ids, self._batch, self._is_closed, self._seconds, self._epsilons)
        outcomes.count += len(table)
        is_draft = self._is_hurried[self._is_closed]
        if is_draft.any():
            is_draft &= table["status"].to_numpy() != "optimal"
            outcomes.drafts.append(table.filter(is_draft))
            table = table.filter(~is_draft)
        outcomes.finished.append(table)

    def run_rounds(self, outcomes: Outcomes, clock: Clock) -> None:
        """Take waiting instances through the cheap rounds: at least one, and more while the turn lasts."""
        certify = self._terms.options.certify
        finished: dict[int, Result | Fault] = {}
        drafts: dict[int, Result | Fault] = {}
        instances: dict[int, Instance | None] = {}
        while self._positions:
            position = self._positions.popleft()
            row = next(self._rows)
            try:
                outcome, is_draft = self._after_rounds(position, row)
            except Exception as error:
                outcome, is_draft = failure(error), False
            outcomes.count += 1
            if isinstance(outcome, OpenInstance):
                outcomes.still_open.append(outcome)
            else:
                (drafts if is_draft else finished)[position] = outcome
                instances[position] = row.instance
            if certify:
                outcomes.proof_bytes += _proof_bytes(outcome)
            if clock.expired() or outcomes.is_full:
                break
        for tables, found in ((outcomes.finished, finished), (outcomes.drafts, drafts)):
            if found:
                ids = self._ids.take(list(found))
                solved = [instances[position] for position in found]
                tables.append(result_rows(ids, list(found.values()), certify, solved))

    def _after_rounds(self, position: int, row: Row) -> tuple[Result | Fault | OpenInstance, bool]:
        """Return what the cheap rounds make of an instance, and whether that is a draft."""
        if row.instance is None:
            return Fault("invalid", row.message), False
        terms = self._terms
        screened = screened_result(self._batch, position, self._seconds.item(position))
        plan = None
        if earlier := earlier_answer(row):
            clock = Clock(0)
            plan = plan_from(earlier, row.instance, row.options)
            if result := report_plan(row.instance, row.options, plan, screened):
                return replace(result, seconds=self._seconds.item(position) + clock.elapsed()), False
        elif result := as_final(screened, row.options):
            return result, self._is_hurried[position]
        progress = start(row.instance, row.options, terms.memory, screened, terms.allowance, plan)
        # A step that is stopped early may still close the gap, but with a worse schedule.
        was_stopped = progress.seconds >= terms.allowance and progress.seconds_left > 0
        had_less = was_stopped or (screened is not None and self._is_hurried[position])
        if terms.refines and not (progress.settled or had_less):
            return OpenInstance(self._ids.take([position]), pickle.dumps(progress, protocol=4)), False
        result = report(progress)
        may_improve = had_less and result.status != "optimal"
        return result, may_improve or not progress.settled


def _proof_bytes(outcome: Result | Fault | OpenInstance) -> int:
    if isinstance(outcome, OpenInstance):
        return len(outcome.progress)
    return len(outcome.certificate or b"") if isinstance(outcome, Result) else 0

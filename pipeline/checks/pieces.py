"""Some instances with their stored rows: what `verify` checks at one go, in any process."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import pyarrow as pa

from pipeline.checks.bounds import Verdict, unsupported_claim
from pipeline.checks.claims import Finding, Stored, false_claims
from pipeline.checks.faults import Fault
from uckp_core.solver.options import Options
from workflows.records.cells import cells_of
from workflows.records.instances import Row, rows


class Piece(NamedTuple):
    """Consecutive instances, the stored rows that name them if there are any, and the run's options."""

    instances: pa.RecordBatch
    stored: pa.RecordBatch | None
    options: Options

    @property
    def size(self) -> int:
        """Its bytes."""
        return self.instances.nbytes + (0 if self.stored is None else self.stored.nbytes)


@dataclass
class Tally:
    """How many instances and stored rows were checked, in what time, and what became of the bounds."""

    instances: int = 0
    rows: int = 0
    seconds: float = 0.0
    verdicts: Counter[Verdict] = field(default_factory=Counter)

    def add(self, other: "Tally") -> None:
        """Count in another piece."""
        self.instances += other.instances
        self.rows += other.rows
        self.seconds += other.seconds
        self.verdicts += other.verdicts


Checked = tuple[list[Fault], Tally]


def check(piece: Piece) -> Checked:
    """Return a piece's faults in the order of the input, and its tally."""
    start = time.monotonic()
    faults = []
    tally = Tally(instances=len(piece.instances))
    stored_rows = _by_input_row(piece.stored)
    for row in rows(piece.instances, piece.options):
        copies = stored_rows[row.input_row]
        tally.rows += len(copies)
        for name, reason in dict.fromkeys(_findings(row, copies, tally.verdicts)):
            faults.append(Fault(row.input_row, row.cells["instance_id"], name, reason))
    tally.seconds = time.monotonic() - start
    return faults, tally


def _findings(row: Row, copies: list[Stored], verdicts: Counter[Verdict]) -> Iterator[Finding]:
    if len(copies) != 1:
        yield "row", f"is stored {len(copies)} times" if copies else "is missing"
    if not copies and row.instance is not None:
        verdicts[Verdict.NO_ROW] += 1
    for stored in copies:
        if stored.instance_id != row.cells["instance_id"]:
            yield "instance_id", f"is stored as {stored.instance_id!r}"
        yield from false_claims(stored, row)
        if stored.upper_bound is None:
            continue
        if row.instance is None:
            verdicts[Verdict.NO_INSTANCE] += 1
        elif not row.options.certify:
            verdicts[Verdict.NOT_CERTIFIED] += 1
        elif finding := unsupported_claim(stored, stored.upper_bound, row.instance):
            verdicts[Verdict.UNSUPPORTED] += 1
            yield finding
        else:
            verdicts[Verdict.PROVED] += 1


def _by_input_row(stored: pa.RecordBatch | None) -> defaultdict[int, list[Stored]]:
    by_input_row = defaultdict(list)
    if stored is not None:
        names = stored.schema.names
        for cells in zip(*map(cells_of, stored.columns), strict=True):
            row = Stored(**dict(zip(names, cells, strict=True)))
            by_input_row[row.input_row].append(row)
    return by_input_row

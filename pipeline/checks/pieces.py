"""Some instances with their stored rows: what `verify` checks at one go, in any process."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pipeline.checks.bounds import Verdict, unsupported_claim
from pipeline.checks.claims import Finding, Stored, false_claims
from pipeline.checks.faults import Fault
from pipeline.checks.kept import false_copies
from pipeline.checks.sound_rows import sound_rows
from uckp_core.solver.options import Options
from uckp_core.steps.clock import Clock
from workflows.records.cells import cells_of
from workflows.records.instances import Row, rows
from workflows.records.kept import is_kept
from workflows.records.rows import RULE_COLUMNS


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
    clock = Clock(0)
    faults = []
    false_kept = _false_kept(piece)
    doubtful = _doubtful(piece, [input_row for input_row, found in false_kept.items() if found])
    tally = Tally(instances=len(piece.instances), rows=len(piece.instances) - len(doubtful.instances))
    if tally.rows:
        tally.verdicts[Verdict.NOT_CERTIFIED] = tally.rows
    stored_rows = _by_input_row(doubtful.stored)
    for row in rows(doubtful.instances, piece.options):
        copies = stored_rows[row.input_row]
        tally.rows += len(copies)
        findings = [*_findings(row, copies, tally.verdicts), *false_kept.get(row.input_row, ())]
        for name, reason in dict.fromkeys(findings):
            faults.append(Fault(row.input_row, row.cells["instance_id"], name, reason))
    tally.seconds = clock.elapsed()
    return faults, tally


def _doubtful(piece: Piece, faulty_rows: list[int]) -> Piece:
    """Return a piece without the instances whose rows are plainly true."""
    is_doubtful = ~sound_rows(*piece)
    if piece.stored is None or is_doubtful.all():
        return piece
    first = piece.instances["input_row"][0].as_py()
    is_doubtful[np.array(faulty_rows, np.int64) - first] = True
    stored = piece.stored.filter(is_doubtful[piece.stored["input_row"].to_numpy() - first])
    return Piece(piece.instances.filter(is_doubtful), stored, piece.options)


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


def _false_kept(piece: Piece) -> dict[int, list[Finding]]:
    """Return what is wrong with the kept columns, by `input_row`."""
    found: dict[int, list[Finding]] = defaultdict(list)
    if piece.stored is not None and any(map(is_kept, piece.instances.schema.names)):
        first = piece.instances["input_row"][0].as_py()
        for position, input_row in enumerate(piece.stored["input_row"].to_pylist()):
            instance = piece.instances.slice(input_row - first, 1)
            found[input_row] += false_copies(piece.stored.slice(position, 1), instance)
    return found


def _by_input_row(stored: pa.RecordBatch | None) -> defaultdict[int, list[Stored]]:
    by_input_row = defaultdict(list)
    if stored is not None:
        names = [name for name in stored.schema.names if not is_kept(name)]
        columns = [stored[name] for name in names]
        if "left_out" in names:  # Its kept values are checked apart.
            columns[names.index("left_out")] = stored["left_out"].cast(RULE_COLUMNS["left_out"])
        for cells in zip(*map(cells_of, columns), strict=True):
            row = Stored(**dict(zip(names, cells, strict=True)))
            by_input_row[row.input_row].append(row)
    return by_input_row

"""What the driver tells a task, and what it hears back."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import pyarrow as pa

from uckp_core.solver.options import Options
from workflows.records.shards import Findings, Shard, Store

Kind = Literal["screen", "search"]
DRAFT_COLUMNS = ["input_row", "gap", "seconds"]
"""What the driver keeps of a stored draft."""


class Terms(NamedTuple):
    """How instances are to be solved.

    Attributes:
        memory: the bytes that a search may use.
        allowance: the seconds that the run's window can spare for each instance.
        refines: whether an instance that stays open will be refined in this pass.
        hurries: whether the compiled passes aim at a looser gap, so that every instance soon has a schedule.
    """

    options: Options
    memory: int
    allowance: float
    refines: bool
    hurries: bool = False


class Order(NamedTuple):
    """What to do with some shards: `screen` their instances, or `search` on with open ones."""

    kind: Kind
    terms: Terms
    store: Store
    seconds: float
    """After these the task starts no further shard."""
    crowded: bool
    """Whether work waits for every slot, so that sharing out more would gain nothing."""
    ends_at: float
    """When the run's window closes, by the scheduler's clock."""


class WrittenDrafts(NamedTuple):
    """Drafts that the store wrote as a `part` in so many `seconds`. `gaps` has their `DRAFT_COLUMNS`."""

    part: Any
    gaps: pa.Table
    seconds: float


@dataclass
class Receipt:
    """What became of the first `reached` shards of a task. It worked on `tried` instances for `seconds`."""

    reached: int = 0
    tried: int = 0
    seconds: float = 0.0
    parts: list[Any] = field(default_factory=list)
    rows: list[pa.Table] = field(default_factory=list)
    """Final rows that are too few for a part of their own."""
    written_drafts: list[WrittenDrafts] = field(default_factory=list)
    """True rows that more time may improve."""
    drafts: list[pa.Table] = field(default_factory=list)
    """Those that are too few for a file of their own."""
    unscreened: list[Shard] = field(default_factory=list)
    """The rest of a shard that proved slow."""
    still_open: list[Shard] = field(default_factory=list)
    findings: Findings = field(default_factory=Findings)
    tasks: Counter[str] = field(default_factory=Counter)

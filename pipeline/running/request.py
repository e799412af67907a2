"""The options of a run as the user gave them, and their checks."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

from pipeline.caps import Caps
from pipeline.errors import UsageError
from pipeline.files.passwords import without_password
from pipeline.running.cluster_choice import ClusterChoice, refuse_empty


class ArrowStream(Protocol):
    """A table of pandas, polars, Arrow or any other library with the Arrow stream interface."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


@dataclass(frozen=True)
class Request:
    """The arguments of `pipeline.run`."""

    input: str | ArrowStream
    output: str | None
    epsilon: float
    time_limit: float
    method: str
    deadline: str | None
    columns: dict[str, str]
    sheet: str | None
    machines: int
    rules: bool
    caps: Caps
    certify: bool
    cluster: ClusterChoice
    max_runtime: str | float | None
    overwrite: bool
    strict: bool
    quiet: bool
    keep: tuple[str, ...] = ()
    reuse: str | None = None
    owns_process: bool = False
    """Whether the run is all that its process does, so that it may change what is global."""

    def __post_init__(self) -> None:
        refuse_empty("--output", self.output)
        refuse_empty("--reuse", self.reuse)
        if self.reuse is not None and self.method == "greedy":
            raise UsageError(
                "--reuse and --method greedy clash: greedy gives the density order whatever came before; "
                "give one of them"
            )

    @property
    def solving_options(self) -> dict[str, Any]:
        """The options that decide the rows, and where they start from, as the manifest stores them."""
        options = {
            "epsilon": float(self.epsilon),
            "time_limit": float(self.time_limit) if self.time_limit < math.inf else None,
            "method": self.method,
            "deadline": self.deadline,
            "columns": self.columns,
            "sheet": self.sheet,
            "machines": int(self.machines) if self.machines > 1 else None,
        }
        if_given = {
            "certify": bool(self.certify),
            "rules": bool(self.rules),
            "caps": self.caps,
            "keep": list(self.keep),
            "reuse": self.reuse and without_password(self.reuse),
        }
        return options | {name: value for name, value in if_given.items() if value}

"""The options that say where work is done, as the user gave them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from pipeline.errors import UsageError

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class ClusterChoice:
    """Local workers or an existing cluster. Making one checks that the options do not clash."""

    workers: int | None
    memory_limit: str | int | None
    scheduler: str | None
    scheduler_file: str | None
    worker_timeout: str | float
    client: "Client | None" = None

    def __post_init__(self) -> None:
        clusters = {
            "client": self.client,
            "--scheduler": self.scheduler,
            "--scheduler-file": self.scheduler_file,
        }
        local = {"--workers": self.workers, "--memory-limit": self.memory_limit}
        for flag, value in clusters.items():
            refuse_empty(flag, value)
        given = [flag for flag, value in (clusters | local).items() if value is not None]
        if len(given) > 1 and given[0] in clusters:
            why = "name two clusters" if given[1] in clusters else "clash: a cluster brings its own workers"
            raise UsageError(f"{given[0]} and {given[1]} {why}; give one of them")
        if self.workers is not None and not (isinstance(self.workers, int) and self.workers >= 0):
            raise UsageError(f"--workers is {self.workers!r}; give a whole number, or 0 to start none")

    @property
    def is_open(self) -> bool:
        """Whether no option says where to work."""
        choices = (self.client, self.scheduler, self.scheduler_file, self.workers, self.memory_limit)
        return all(choice is None for choice in choices)


def refuse_empty(flag: str, value: object) -> None:
    """Raise an error for empty text, which a shell makes of a variable that is not set."""
    if isinstance(value, str) and not value.strip():
        raise UsageError(f"{flag} is empty; give it a value, or leave it out")

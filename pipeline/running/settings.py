"""From the user's options to those of the solver and the cluster."""

import re

import dask.config
from dask.utils import parse_bytes, parse_timedelta

from pipeline.errors import UsageError
from pipeline.running.cluster_choice import ClusterChoice
from pipeline.running.request import Request
from uckp_core.problem.errors import InputError
from uckp_core.solver.options import Options
from workflows.cluster.workers import Placement
from workflows.tasks.memory import LEAST_WORKER_BYTES

_TERM = r"(\d+\.?\d*|\.\d+)\s*([a-zA-Z]*)\s*"


def solver_options(request: Request) -> Options:
    """Return the options of instances that state none of their own."""
    try:
        return Options(request.epsilon, request.time_limit, request.method, certify=request.certify)
    except InputError as error:
        raise UsageError(f"--{error.field.replace('_', '-')} {error.reason}") from None


def placement(choice: ClusterChoice) -> Placement:
    """Return where to work. If no option says, a scheduler in Dask's own configuration is used."""
    return Placement(
        client=choice.client,
        scheduler=dask.config.get("scheduler-address", None) if choice.is_open else choice.scheduler,
        scheduler_file=choice.scheduler_file,
        workers=choice.workers,
        memory_limit=None if choice.memory_limit is None else _memory(choice.memory_limit),
        worker_timeout=seconds_of("--worker-timeout", choice.worker_timeout),
    )


def seconds_of(flag: str, span: str | float) -> float:
    """Return the seconds in a number or a text.

    >>> seconds_of("--max-runtime", "1h30m"), seconds_of("--max-runtime", 90)
    (5400.0, 90.0)
    """
    seconds = 0.0
    try:
        if not isinstance(span, str):
            seconds = float(parse_timedelta(span))
        elif not re.sub(_TERM, "", span).strip():
            terms = re.findall(_TERM, span)
            if len(terms) == 1 or all(unit for _, unit in terms):
                seconds = float(sum(parse_timedelta(n + re.sub("^mins?$", "m", unit)) for n, unit in terms))
    except (ValueError, KeyError, TypeError):
        pass
    if not seconds > 0:
        raise UsageError(f"{flag} is {span!r}; give a time above 0, such as 90s, 45m or 6h")
    return seconds


def _memory(size: str | int) -> int:
    try:
        limit = parse_bytes(size)
    except (ValueError, TypeError, AttributeError, OverflowError):
        raise UsageError(f"--memory-limit is {size!r}; give a size such as 500MB or 2GB") from None
    if limit < LEAST_WORKER_BYTES:
        raise UsageError(
            f"--memory-limit is {size!r}; a worker needs at least {LEAST_WORKER_BYTES // 10**6}MB"
        )
    return limit

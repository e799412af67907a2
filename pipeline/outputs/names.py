"""The names of the files that a run writes. Nothing under another name is ever changed or removed."""

import re
import uuid

MANIFEST_NAME = "_manifest.json"
REPORT_NAME = "_report.html"
LOCK_NAME = ".uckp.lock"

# Parquet readers skip what begins with `_` or `.`, and `*.parquet` matches parts alone.
PART = re.compile(r"part-\d{6,}-uckp-[0-9a-f]{8}\.parquet")
DRAFT = re.compile(r"_draft-\d{6,}-uckp-[0-9a-f]{8}\.rows")
LEASE = re.compile(r"\.uckp-[0-9a-f]{32}\.lease")
TEMPORARY = re.compile(r"\.uckp-[0-9a-f]{32}\.tmp")  # Only outputs of earlier versions hold these.
WORKSPACE = re.compile(r"\.uckp-[0-9a-f]{32}\.work")


def default_output(input_stem: str) -> str:
    """Return the directory that a run writes, and `verify` reads, when none is given."""
    return f"{input_stem}_schedules"


def part_name(number: int) -> str:
    """Return a new name for final rows."""
    return f"part-{number:06}-uckp-{uuid.uuid4().hex[:8]}.parquet"


def draft_name(number: int) -> str:
    """Return a new name for rows that the rest of the run may improve."""
    return f"_draft-{number:06}-uckp-{uuid.uuid4().hex[:8]}.rows"


def lease_name() -> str:
    """Return a new name for a run's claim on an output that cannot be locked."""
    return f".uckp-{uuid.uuid4().hex}.lease"


def workspace_name() -> str:
    """Return a new name for the folder of a run's hidden files."""
    return f".uckp-{uuid.uuid4().hex}.work"


def is_visible_parquet(name: str) -> bool:
    """Return whether parquet readers take a file for a part of the dataset."""
    return name.endswith(".parquet") and not name.startswith((".", "_"))

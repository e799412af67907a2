"""Flips bits of a parquet input one at a time, reads it as a run does, and prints a tally of what came of it.

    python -m tests.damage.sweep FILE STEP

It runs as a process of its own, since what it looks for includes aborts.
"""

import json
import sys
from collections import Counter
from pathlib import Path

import numpy as np

from pipeline.errors import UsageError
from pipeline.inputs.fingerprint import Fingerprint
from pipeline.inputs.shards import plan
from pipeline.inputs.source import open_input
from tests.damage.harm import flipped
from workflows.records.shards import Findings


def outcome(path):
    """Return `read`, `damaged rows` or `refused`. Anything else raises an error."""
    try:
        source = open_input(str(path), None, "10")
        Fingerprint(source).start()
        shards = plan(source, lambda start, stop: np.ones(stop - start, bool))
        rows = [row for shard in shards for batch in shard.batches(Findings()) for row in batch.to_pylist()]
    except UsageError as error:
        if path.name not in str(error):
            raise
        return "refused"
    # A run waits for ever for a row that was counted but never comes.
    assert [row["input_row"] for row in rows] == list(range(source.count))
    faults = [fault for row in rows for fault in row["faults"] or ()]
    return "damaged rows" if any(f"of {path} is damaged" in fault for fault in faults) else "read"


def main(path, step):
    sound = path.read_bytes()
    tally = Counter()
    for bit in range(0, 8 * len(sound), step):
        print(bit, file=sys.stderr, flush=True)
        path.write_bytes(flipped(sound, bit))
        tally[outcome(path)] += 1
    print(json.dumps(tally))


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))

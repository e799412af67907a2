"""`validate` and `verify` against a run of the same file, in CPU time. The best of some turns counts.

With `--baseline`, another commit of this repository takes turns with the working tree.
"""

import argparse
import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.batch import code_folders, print_header, python, write_rows

COMMANDS = ("run", "validate", "verify")
_DISTINCT_REPEATS = 143
"""About 10,000 instances are drawn, and then repeated. That is more than a batch holds."""

# The small file pays for imports and for loading kernels.
_TIMED_COMMANDS = """
import shutil, sys, time
from pipeline.cli import main
output, *sources = sys.argv[1:]
for source in sources:
    shutil.rmtree(output, ignore_errors=True)
    seconds = []
    placed = ["--output", output, "--workers", "0"]
    for command in ["run", *placed], ["validate"], ["verify", *placed]:
        sys.argv = ["pipeline", *command, "--input", source]
        begun = time.process_time()
        try:
            main()
        except SystemExit as ending:
            assert not ending.code, command
        seconds.append(time.process_time() - begun)
print(*seconds)
"""


def write_instances(path: Path, count: int, seed: int) -> Path:
    """Write so many instances of 10 jobs."""
    drawn = pq.read_table(write_rows(path, 10, 1, _DISTINCT_REPEATS, seed))
    table = pa.concat_tables([drawn] * (count // len(drawn) + 1))[:count]
    pq.write_table(table, path, row_group_size=1000)
    return path


def main() -> int:
    """Return 1 if `validate` takes longer than a run, or `verify` longer than two."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", help="a commit to compare with")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--turns", type=int, default=2)
    parser.add_argument("--instances", type=int, default=100_000)
    parser.add_argument("--file", type=Path, help="a wide parquet file to use in place of the grid")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        codes = code_folders(folder, options.baseline)
        source = options.file or write_instances(folder / "timed.parquet", options.instances, options.seed)
        count = pq.read_metadata(source).num_rows
        small = write_rows(folder / "small.parquet", 10, 1, 4, options.seed)
        seconds = np.full((len(codes), len(COMMANDS)), np.inf)
        for _, (side, code) in product(range(options.turns), enumerate(codes)):
            printed = python(code, "-c", _TIMED_COMMANDS, folder / f"output-{side}", small, source.resolve())
            seconds[side] = np.minimum(seconds[side], np.array(printed.splitlines()[-1].split(), float))
    compared = ["baseline, µs", "baseline, runs"] if options.baseline else []
    print_header([f"{count:,} instances", "µs", "runs", *compared])
    for place, command in enumerate(COMMANDS):
        cells = [f"{own[place] / count * 1e6:.1f} | {own[place] / own[0]:.2f}" for own in seconds]
        print(f"| `{command}` | {' | '.join(cells)} |")
    run, validate, verify = seconds[0]
    return int(validate > run or verify > 2 * run)


if __name__ == "__main__":
    sys.exit(main())

"""A batch from parquet to parquet, and a first run with an empty kernel cache.

With `--baseline`, another commit of this repository takes turns with the working tree. The best time counts.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.grid import DEADLINE_KINDS, JOB_KINDS, draw_row

ROOT = Path(__file__).parent.parent
BATCHES = ((30, 1, 40), (100, 1, 40), (1000, 1, 20), (100, 4, 6))
"""The jobs, the machines, and the instances of each kind."""
_FIRST_RUNS = 2

# The first run pays for imports and for loading kernels. Overwriting would read the input once more.
TIMED_RUN = """
import shutil, sys, time, pipeline
source, output, machines = sys.argv[1:]
for _ in range(2):
    shutil.rmtree(output, ignore_errors=True)
    begun = time.process_time()
    pipeline.run(source, output, workers=0, machines=int(machines))
print(time.process_time() - begun)
"""


def write_rows(path: Path, size: int, machines: int, repeats: int, seed: int) -> Path:
    """Write the grid at one size."""
    rng = np.random.default_rng([seed, size, repeats])
    kinds = product(range(repeats), JOB_KINDS, DEADLINE_KINDS)
    table = pa.Table.from_pylist(
        [draw_row(jobs, deadline, size, rng, machines) for _, jobs, deadline in kinds]
    )
    unwanted = {"instance_id", "machines"}.intersection(table.column_names)
    pq.write_table(table.drop_columns(list(unwanted)), path, row_group_size=1000)
    return path


def python(code_folder: Path, *arguments: object, **environment: str) -> str:
    """Run Python with the project in `code_folder`, and return what it prints."""
    command = [sys.executable, *map(str, arguments)]
    settings = {**os.environ, "PYTHONPATH": str(code_folder), **environment}
    return subprocess.run(
        command, cwd=code_folder, env=settings, check=True, capture_output=True, text=True
    ).stdout


def code_folders(scratch: Path, baseline: str | None) -> list[Path]:
    """Return the working tree and, if a commit is named, a clone at that commit."""
    if not baseline:
        return [ROOT]
    clone = scratch / "baseline"
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, clone], check=True)
    subprocess.run(["git", "-C", clone, "checkout", "--quiet", baseline], check=True)
    return [ROOT, clone]


def time_batch(
    codes: list[Path], folder: Path, shape: tuple[int, int, int], options: argparse.Namespace
) -> int:
    """Print a row of the table, and return how many instances are unproved or beaten by the baseline."""
    size, machines, _ = shape
    given = options.files and options.files / f"{size}-on-{machines}.parquet"
    source = given or write_rows(folder / "timed.parquet", *shape, options.seed)
    seconds = [np.inf] * len(codes)
    for _, (side, code) in product(range(options.turns), enumerate(codes)):
        printed = python(code, "-c", TIMED_RUN, source, folder / f"output-{side}", machines)
        seconds[side] = min(seconds[side], float(printed.split()[-1]))
    outputs = [pq.read_table(folder / f"output-{side}").sort_by("input_row") for side in range(len(codes))]
    ours = outputs[0]
    baseline_values = outputs[-1]["value"].to_numpy()
    is_proved = np.isin(ours["status"].to_pylist(), ["optimal", "within_epsilon"])
    faults = int((~is_proved | (baseline_values > ours["upper_bound"].to_numpy() * (1 + 1e-12))).sum())
    cells = [f"{size:,}", str(machines), f"{len(ours):,}", str(faults)]
    cells += [f"{each / len(ours) * 1e6:,.0f}" for each in seconds]
    if options.baseline:
        loss = np.mean(1 - ours["value"].to_numpy() / baseline_values)
        cells += [f"{seconds[1] / seconds[0]:.2f}", f"{loss:.3%}"]
    print(f"| {' | '.join(cells)} |", flush=True)
    return faults


def first_run_seconds(code: Path, source: Path) -> float:
    """Return the wall time of the command with no kernel compiled."""
    with tempfile.TemporaryDirectory() as empty:
        begun = time.perf_counter()
        arguments = "run", "--input", source, "--output", Path(empty, "output")
        python(code, "-m", "pipeline", *arguments, NUMBA_CACHE_DIR=empty)
        return time.perf_counter() - begun


def time_first_runs(codes: list[Path], folder: Path, seed: int) -> None:
    """Print the table of first runs."""
    print_header(["first run of", "s", "baseline, s", "speed-up"][: 2 * len(codes)])
    python(ROOT, "-m", "pipeline", "generate", "--output", folder / "generated.parquet")
    sources = {
        "`examples/workshop.csv`": ROOT / "examples" / "workshop.csv",
        "the grid at 50 jobs": write_rows(folder / "grid-50.parquet", 50, 1, 1, seed),
        "the grid at 100 jobs": write_rows(folder / "grid-100.parquet", 100, 1, 1, seed),
        "the file that `generate` writes": folder / "generated.parquet",
    }
    for label, source in sources.items():
        turns = [[first_run_seconds(code, source) for code in codes] for _ in range(_FIRST_RUNS)]
        seconds = np.min(turns, axis=0)
        cells = [f"{each:.1f}" for each in seconds] + [f"{each / seconds[0]:.2f}" for each in seconds[1:]]
        print(f"| {label} | {' | '.join(cells)} |", flush=True)


def print_header(names: list[str]) -> None:
    """Begin a table."""
    print(f"\n| {' | '.join(names)} |\n{'|---' * len(names)}|")


def main() -> int:
    """Return 1 if an instance is unproved, or a schedule of the baseline beats a bound."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", help="a commit to compare with")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--turns", type=int, default=3, help="0 leaves the batches out")
    parser.add_argument(
        "--files", type=Path, help="a folder with files such as 100-on-4.parquet, for each batch"
    )
    parser.add_argument("--no-first-run", action="store_true")
    options = parser.parse_args()
    faults = 0
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        codes = code_folders(folder, options.baseline)
        if options.turns:
            compared = ["baseline, µs", "speed-up", "value lost"] if options.baseline else []
            print_header(["jobs", "machines", "instances", "faults", "µs", *compared])
            faults = sum(time_batch(codes, folder, shape, options) for shape in BATCHES)
        if not options.no_first_run:
            time_first_runs(codes, folder, options.seed)
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())

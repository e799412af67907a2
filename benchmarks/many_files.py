"""A folder with one small instance in each file, in CPU time. The best of some turns counts.

With `--baseline`, another commit of this repository takes turns with the working tree.
"""

import argparse
import sys
import tempfile
from itertools import cycle, islice, product
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from benchmarks.batch import code_folders, print_header, python, write_rows

FORMS = ("wide parquet", "long parquet", "long CSV")

# The first run pays for imports and for loading kernels. Overwriting would read the input once more.
_TIMED_RUNS = """
import shutil, sys, time, pipeline
output, *sources = sys.argv[1:]
for source in sources:
    shutil.rmtree(output, ignore_errors=True)
    begun = time.process_time()
    counts = pipeline.run(source, output, workers=0, quiet=True).counts
    print(time.process_time() - begun, counts["optimal"] + counts["within_epsilon"])
"""


def write_files(folder: Path, form: str, rows: pa.Table, count: int) -> Path:
    """Write so many files. The long layout has no lists of deadlines, so it takes only the other rows."""
    folder.mkdir()
    is_wide = form == "wide parquet"
    usable = [row for row in rows.to_pylist() if is_wide or row["deadline"] is not None]
    for number, row in enumerate(islice(cycle(usable), count)):
        if is_wide:
            table = pa.Table.from_pylist([row], rows.schema)
        else:
            jobs = len(row["weights"])
            table = pa.table(
                {
                    "instance_id": [f"plan {number}"] * jobs,
                    "weight": row["weights"],
                    "processing_time": row["processing_times"],
                    "deadline": [row["deadline"]] * jobs,
                }
            )
        if form == "long CSV":
            pyarrow.csv.write_csv(table, folder / f"{number:06}.csv")
        else:
            pq.write_table(table, folder / f"{number:06}.parquet")
    return folder


def main() -> int:
    """Return 1 if an instance is unproved."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baseline", help="a commit to compare with")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--turns", type=int, default=4)
    parser.add_argument("--files", type=int, default=1500)
    options = parser.parse_args()
    is_proved = True
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        codes = code_folders(folder, options.baseline)
        joined = write_rows(folder / "joined.parquet", 10, 1, 31, options.seed)
        rows = pq.read_table(joined)
        sources = [write_files(folder / form, form, rows, options.files) for form in FORMS]
        seconds = np.full((len(codes), len(FORMS)), np.inf)
        for _, (side, code) in product(range(options.turns), enumerate(codes)):
            printed = python(code, "-c", _TIMED_RUNS, folder / f"output-{side}", joined, *sources)
            taken, proved = np.loadtxt(printed.splitlines()[1:]).T
            seconds[side] = np.minimum(seconds[side], taken)
            is_proved &= bool((proved == options.files).all())
    compared = ["baseline, ms", "speed-up"] if options.baseline else []
    print_header([f"{options.files:,} files", "ms a file", *compared])
    for form, each in zip(FORMS, seconds.T / options.files * 1e3, strict=True):
        cells = [*each, each[-1] / each[0]] if options.baseline else each
        print(f"| {form} | {' | '.join(f'{cell:.2f}' for cell in cells)} |")
    return int(not is_proved)


if __name__ == "__main__":
    sys.exit(main())

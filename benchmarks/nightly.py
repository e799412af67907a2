"""What a second night costs with `--reuse`, and how many plans survive a small change."""

import argparse
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import pipeline
from benchmarks.field import field_rows
from uckp_core.warm_up import run_every_step

_JOBS = 50
_FIRST_EPSILON = 0.001


def night(rows: list[dict[str, Any]], output: Path, **options: Any) -> tuple[pa.Table, float]:
    """Return a run's rows, and its CPU time from file to file."""
    source = output.with_suffix(".parquet")
    pq.write_table(pa.Table.from_pylist(rows).drop_columns("machines"), source)
    begun = time.process_time()
    result = pipeline.run(source, output, workers=0, quiet=True, **options)
    seconds = time.process_time() - begun
    return result.to_arrow(), seconds


def with_weights_moved(rows: list[dict[str, Any]], share: float, seed: int) -> list[dict[str, Any]]:
    """Return the rows with each weight up to so much higher or lower."""
    rng = np.random.default_rng(seed)
    return [row | {"weights": row["weights"] * rng.uniform(1 - share, 1 + share, _JOBS)} for row in rows]


def same_orders(one: pa.Table, other: pa.Table) -> str:
    """Return on how many instances two runs agree."""
    orders = zip(one["order"].to_pylist(), other["order"].to_pylist(), strict=True)
    return f"{sum(first == second for first, second in orders)} of {len(one)}"


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=2)
    args = parser.parse_args()
    run_every_step()
    rows = field_rows(args.seed, [_JOBS])
    tight = {"epsilon": _FIRST_EPSILON, "time_limit": args.time_limit}
    print("| night | CPU, s | same order as on the first |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        trial, _ = night(rows, folder / "trial", **tight)
        # One that is proved only just in time might not be on the next try.
        is_quick = trial["seconds"].to_numpy() < args.time_limit / 2
        rows = [row for row, quick in zip(rows, is_quick, strict=True) if quick]
        first, seconds = night(rows, folder / "first", **tight)
        print(f"| the first, to 0.1% | {seconds:.2f} | |")
        reusing = {"reuse": folder / "first"}
        nights = {"unchanged, to 0.1%, reusing": (rows, tight | reusing)}
        for share in (0.001, 0.01):
            moved = with_weights_moved(rows, share, args.seed)
            nights[f"weights moved by {share:.1%}, to 1%, reusing"] = moved, reusing
            nights[f"weights moved by {share:.1%}, to 1%, afresh"] = moved, {}
        for number, (label, (tonight, options)) in enumerate(nights.items()):
            later, seconds = night(tonight, folder / f"later-{number}", **options)
            print(f"| {label} | {seconds:.2f} | {same_orders(first, later)} |")


if __name__ == "__main__":
    main()

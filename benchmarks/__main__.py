"""Run the benchmarks one after another, and print their tables as Markdown."""

import argparse
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

from benchmarks.grid import write_grid

NAMES = (
    "solver",
    "steps",
    "certificates",
    "batch",
    "many_files",
    "checks",
    "wheel",
    "many_jobs",
    "peers",
    "knapsack_peers",
    "machines",
    "machine_peers",
    "rules",
    "rule_peers",
    "many_prerequisites",
    "explain",
    "nightly",
    "fan_out",
    "scale",
    "cluster",
    "long_file",
)


def run(name: str, grid: Path, seed: int, data: Path | None) -> bool:
    """Run one benchmark in its own process, and return whether it ended without a fault."""
    print(f"\n## {name}\n", flush=True)
    if name.endswith("peers") and not (find_spec("ortools") and find_spec("highspy")):
        print('Skipped: install the other solvers with pip install ".[peers]"')
        return True
    if name == "knapsack_peers" and data is None:
        print("Skipped: it needs the public instances; give --data")
        return True
    arguments = {
        "solver": [str(grid), f"--seed={seed}", *(["--data", str(data)] if data else [])],
        "steps": [str(grid), f"--seed={seed}"],
        "certificates": [str(grid), f"--seed={seed}"],
        "peers": [str(grid)],
        "knapsack_peers": [f"{data}/pisinger.parquet"],
    }
    return subprocess.call([sys.executable, "-m", f"benchmarks.{name}", *arguments.get(name, [])]) == 0


def main() -> int:
    """Return 1 if any benchmark found a fault."""
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", default=NAMES, help=f"any of {', '.join(NAMES)}; all by default")
    parser.add_argument("--seed", type=int, default=0, help="of the generated instances")
    parser.add_argument("--grid", type=Path, help="a wide parquet file to use in place of the grid")
    parser.add_argument("--data", type=Path, help="a folder with real, pisinger and jooken.parquet")
    args = parser.parse_args()
    if unknown := set(args.names) - set(NAMES):
        parser.error(f"there is no benchmark {unknown.pop()}; choose from {', '.join(NAMES)}")
    with tempfile.TemporaryDirectory() as folder:
        grid = args.grid or Path(folder, "grid.parquet")
        if not args.grid:
            write_grid(grid, args.seed)
        return max(not run(name, grid, args.seed, args.data) for name in args.names)


if __name__ == "__main__":
    sys.exit(main())

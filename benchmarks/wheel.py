"""Build a wheel, install it in a fresh environment, and use it with a home that cannot be written.

Its kernels must compile nothing, and give the rows of those compiled for this CPU, nearly as fast.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from benchmarks.batch import ROOT, TIMED_RUN, print_header, write_rows

_MOST_SECONDS = 5.0
_MOST_SLOWDOWN = 1.15
_NOBODY = 65534


class Install:
    """The wheel in an environment below `folder`, and a user who can write only to `work`."""

    def __init__(self, folder: Path, wheel: Path, python: str) -> None:
        self.programs = folder / "environment" / "bin"
        subprocess.run([python, "-m", "venv", "--without-pip", self.programs.parent], check=True)
        self._settings = {"PATH": os.defpath, "HOME": str(folder / "home"), "TMPDIR": str(folder / "work")}
        outside = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        pip = [sys.executable, "-m", "pip", "--python", self.programs / "python"]
        subprocess.run([*pip, "install", "--quiet", wheel], env=outside, check=True)
        (folder / "home").mkdir(0o555)
        self.work = folder / "work"
        self.work.mkdir()
        self.work.chmod(0o777)
        folder.chmod(0o755)

    def call(self, program: str, *arguments: object, **settings: str) -> str:
        """Run a program of the environment, and return what it prints."""
        user = {"user": _NOBODY, "group": _NOBODY, "extra_groups": []} if os.getuid() == 0 else {}
        command = [self.programs / program, *map(str, arguments)]
        environment = self._settings | settings
        return subprocess.check_output(
            command, cwd=self.work, env=environment, stderr=subprocess.STDOUT, text=True, **user
        )


def build(folder: Path) -> Path:
    """Build the wheel as a user does."""
    begun = time.perf_counter()
    command = [sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", folder, ROOT]
    subprocess.run(command, check=True)
    print(f"| building the wheel | {time.perf_counter() - begun:.0f} s |", flush=True)
    return next(folder.glob("*.whl"))


def time_example(install: Install) -> float:
    """Return the wall time of the README's example, as the first thing that the install does."""
    shutil.copy(ROOT / "examples" / "workshop.csv", install.work)
    begun = time.perf_counter()
    install.call("pipeline", "run", "--input", "workshop.csv")
    return time.perf_counter() - begun


def time_batches(install: Install, native: Path, options: argparse.Namespace) -> tuple[float, bool]:
    """Return the wheel's CPU time over that of native code, and whether their rows are the same."""
    source = write_rows(install.work / "timed.parquet", 100, 1, 40, options.seed)
    # Naming a CPU, even this one, sets the wheel's kernels aside.
    cpu = install.call("python", "-c", "import llvmlite.binding as it; print(it.get_host_cpu_name())").strip()
    sides = {"wheel": {}, "native": {"NUMBA_CPU_NAME": cpu, "NUMBA_CACHE_DIR": str(native)}}
    seconds = dict.fromkeys(sides, np.inf)
    for _ in range(options.turns):
        for side, settings in sides.items():
            printed = install.call("python", "-c", TIMED_RUN, source, side, 1, **settings)
            seconds[side] = min(seconds[side], float(printed.split()[-1]))
    ours, theirs = (
        pq.read_table(install.work / side).sort_by("input_row").drop_columns("seconds") for side in sides
    )
    return seconds["wheel"] / seconds["native"], ours.equals(theirs)


def _python_for_all() -> str:
    """Return this Python, or under root the system's of the same version, since root's own may be private."""
    public = shutil.which("python{}.{}".format(*sys.version_info), path=os.defpath)
    return public if public and os.getuid() == 0 else sys.executable


def main() -> int:
    """Return 1 if anything was compiled, a row differs, or a time is missed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--wheel", type=Path, help="one that is built already")
    parser.add_argument("--python", default=_python_for_all(), help="under root, one that all users can run")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--turns", type=int, default=7)
    options = parser.parse_args()
    print_header(["", "measured"])
    with tempfile.TemporaryDirectory() as name:
        wheel = options.wheel or build(Path(name))
        print(f"| its size | {wheel.stat().st_size / 1e6:.1f} MB |", flush=True)
        install = Install(Path(name), wheel, options.python)
        seconds = time_example(install)
        print(f"| the first run of `examples/workshop.csv` | {seconds:.1f} s |", flush=True)
        install.call("pipeline", "warm-up")
        native = install.work / "native-kernels"
        slowdown, is_same = time_batches(install, native, options)
        compiled = [path for path in Path(name, "work").rglob("*.nbc") if native not in path.parents]
    print(f"| kernels compiled by that, by `warm-up` and by the batch | {len(compiled)} |")
    print(f"| the grid at 100 jobs: CPU time over that of native code | {slowdown:.2f} |")
    print(f"| its rows are those of native code, to the bit | {'yes' if is_same else 'no'} |")
    return bool(compiled) or not is_same or seconds > _MOST_SECONDS or slowdown > _MOST_SLOWDOWN


if __name__ == "__main__":
    sys.exit(main())

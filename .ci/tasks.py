"""Install the project into .venv, then solve the bundled example or run every check. Needs only Python."""

import argparse
import hashlib
import os
import shlex
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
PROGRAMS = VENV / ("Scripts" if os.name == "nt" else "bin")
OLDEST_PYTHON = (3, 11)

# For each task, the extra that it needs and its commands.
TASKS = {
    "example": (
        "report",
        [
            "pipeline run --input examples/workshop.csv --overwrite",
            "pipeline show workshop_schedules --instance monday",
        ],
    ),
    "check": (
        "test",
        [
            "ruff format --check .",
            "ruff check .",
            "mypy",
            "lint-imports",
            "pipeline warm-up",
            "pytest --numprocesses auto --maxprocesses 8 --dist worksteal --durations 10",
        ],
    ),
}


def call(program: Path, *arguments: str) -> None:
    """Run a program from the project's root, and stop with its exit code if it fails."""
    print(f"\n$ {shlex.join([program.name, *arguments])}", flush=True)
    environment = {**os.environ, "PATH": f"{PROGRAMS}{os.pathsep}{os.environ.get('PATH', '')}"}
    # pip is told not to byte-compile, so Python must be free to keep what it compiles on import.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    if code := subprocess.call([program, *arguments], cwd=ROOT, env=environment):
        sys.exit(code)


def install(extra: str) -> None:
    """Install the project and an extra into .venv, unless that was done for this pyproject.toml."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()[:16]
    done = VENV / f"installed-{extra}-{digest}"
    if done.exists():
        return
    print("Installing into .venv. This happens once and takes a minute or two.", flush=True)
    if not any(PROGRAMS.glob("pip*")):
        call(Path(sys.executable), "-m", "venv", VENV.name)
    quietly = ("--quiet", "--no-compile", "--disable-pip-version-check")
    call(PROGRAMS / "python", "-m", "pip", "install", *quietly, "--editable", f".[{extra}]")
    done.touch()


def main() -> None:
    """Do the task named on the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("task", choices=TASKS)
    task = parser.parse_args().task
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(
            "This is Python {}.{}; run it with {}.{} or later.".format(*sys.version_info[:2], *OLDEST_PYTHON)
        )
    start = time.monotonic()
    extra, commands = TASKS[task]
    install(extra)
    for program, *arguments in map(shlex.split, commands):
        call(PROGRAMS / program, *arguments)
    print(f"\nDone in {time.monotonic() - start:.0f} s.")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(130)

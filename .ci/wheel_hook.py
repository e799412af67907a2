"""The build hook that puts the compiled kernels into a wheel.

Installing from source also builds a wheel, but its user would wait longer for every kernel than a first run
does for those that it needs. A build backend is not told which it is, so the hook looks at who called it.
"""

import os
import platform
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SWITCH = "UCKP_WHEEL_KERNELS"
_LIBRARIES = ("filelock", "numba", "numpy", "platformdirs", "psutil", "scipy")
"""What `uckp_core` imports."""
_BUILDING_COMMANDS = {"pip": "wheel", "uv": "build", "hatch": "build"}
_INSTALLING_COMMANDS = {"install", "download", "sync", "run", "add", "tool"}


def wants_kernels(switch: str, caller: list[str]) -> bool:
    """Return whether to compile, given the user's switch and the command line that asked for the wheel."""
    if switch:
        if switch not in ("0", "1"):
            raise ValueError(f"{SWITCH} is {switch!r}; give 1 to compile the kernels into the wheel, or 0")
        return switch == "1"
    words = [Path(word).name for word in caller if not word.startswith("-")]
    if words and words[0].startswith("python"):
        del words[0]
    if not words:
        return False
    program = words[0].rstrip("0123456789.")
    if program in ("build", "pyproject-build"):
        return True
    known = _INSTALLING_COMMANDS.union(_BUILDING_COMMANDS.values())
    command = next((word for word in words[1:] if word in known), "")
    return command == _BUILDING_COMMANDS.get(program)


def _caller() -> list[str]:
    """Return the command line of the parent process on the platform that kernels are made for."""
    if sys.platform != "linux" or platform.machine() != "x86_64":
        return []
    try:
        return os.fsdecode(Path(f"/proc/{os.getppid()}/cmdline").read_bytes()).split("\0")
    except OSError:
        return []


def compile_kernels(root: str, home: Path) -> list[Path]:
    """Compile every kernel below `home` and return their files, or raise an error that says why not."""
    # The builder's own settings of numba must not reach the users.
    settings = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    command = [sys.executable, "-B", "-m", "uckp_core.ahead.for_wheel", str(home)]
    done = subprocess.run(command, cwd=root, env=settings, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr.strip().rpartition("\n")[2] or f"exit code {done.returncode}")
    return sorted(home.glob("*/*.nbc"))


class KernelsHook(BuildHookInterface):
    """The wheel keeps the tag `py3-none-any`: where its kernels do not fit, it works as one without them."""

    def dependencies(self) -> list[str]:
        if not wants_kernels(os.environ.get(SWITCH, ""), _caller()):
            return []
        project = tomllib.loads(Path(self.root, "pyproject.toml").read_text(encoding="utf-8"))["project"]
        return [each for each in project["dependencies"] if each.startswith(_LIBRARIES)]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable" or not wants_kernels(os.environ.get(SWITCH, ""), _caller()):
            return
        self.app.display_info(f"Compiling the kernels, which takes a minute or two. {SWITCH}=0 skips that.")
        self._home = tempfile.TemporaryDirectory()  # It goes when the build ends.
        try:
            kernels = compile_kernels(self.root, Path(self._home.name))
        except (OSError, RuntimeError) as error:
            self.app.display_warning(
                f"warning: the wheel has no compiled kernels, so runs will compile: {error}"
            )
            return
        for path in kernels:
            build_data["force_include"][str(path)] = f"uckp_core/compiling/kernels/{path.name}"

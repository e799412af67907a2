"""The build hook, on a project whose compiler is a stand-in. `benchmarks/wheel.py` builds the real one."""

import os
import runpy
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.run.support import ROOT

COMPILES = """
import os, sys
assert "NUMBA_OPT" not in os.environ
os.mkdir(sys.argv[1] + "/cache")
open(sys.argv[1] + "/cache/one.nbc", "w").close()
"""


@pytest.mark.parametrize(
    ("switch", "caller", "is_wanted"),
    [
        ("", "/env/bin/python3.11 /env/bin/pip3.11 wheel .", True),
        ("", "python -m pip --quiet wheel --no-deps .", True),
        ("", "python3 -m build", True),
        ("", "/usr/bin/uv build --wheel", True),
        ("", "python -m pip install wheel build .", False),
        ("", "uv pip install build .", False),
        ("", "poetry install", False),
        ("", "", False),
        ("0", "pip wheel .", False),
        ("1", "pip install .", True),
    ],
)
def test_only_those_who_build_a_wheel_wait_for_its_kernels(switch, caller, is_wanted):
    wants_kernels = runpy.run_path(ROOT / ".ci" / "wheel_hook.py")["wants_kernels"]
    assert wants_kernels(switch, caller.split()) == is_wanted


@pytest.mark.parametrize(
    ("compiler", "kernels"),
    [(COMPILES, ["uckp_core/compiling/kernels/one.nbc"]), (COMPILES + "sys.exit('no room')", [])],
    ids=["compiles", "fails"],
)
def test_a_wheel_is_built_with_its_kernels_or_with_a_warning(tmp_path, compiler, kernels):
    for name in ("pyproject.toml", "README.md", "LICENSE", ".ci/wheel_hook.py"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    (tmp_path / "uckp_core" / "ahead").mkdir(parents=True)
    (tmp_path / "uckp_core" / "__init__.py").touch()
    (tmp_path / "uckp_core" / "ahead" / "for_wheel.py").write_text(compiler)
    settings = os.environ | {"UCKP_WHEEL_KERNELS": "1", "NUMBA_OPT": "0"}
    command = [sys.executable, "-m", "hatchling", "build", "--target", "wheel"]
    done = subprocess.run(command, cwd=tmp_path, env=settings, capture_output=True, text=True, check=True)

    (wheel,) = tmp_path.glob("dist/*-py3-none-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert [name for name in archive.namelist() if name.endswith(".nbc")] == kernels
    assert ("runs will compile: no room" in done.stderr) == (not kernels)

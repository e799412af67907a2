"""The kernel cache, shared by real processes. Their package holds two tiny kernels."""

import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import uckp_core
from uckp_core.compiling import bundle

IMPORTS = "from uckp_core.compiling.decorators import helper, kernel, routine\n"
ASK = """
from uckp_core.compiling import cache
from uckp_core.outer import outer
with cache.on_compiling(lambda: print("waits", flush=True)):
    print(outer(), "loaded" if outer.stats.cache_hits else "compiled")
"""
HOLD = """
from numba.core import event
class Hold(event.Listener):
    def on_start(self, _):
        event.unregister("numba:compile", self)
        print("holds", flush=True)
        input()
    def on_end(self, _): pass
event.register("numba:compile", Hold())
"""
NO_FLOCK = """
import errno, fcntl
def refuse(*_): raise OSError(errno.ENOSYS, "no flock here")
fcntl.flock = refuse
"""
WITHOUT_AVX2 = """
import llvmlite.binding as llvm
features = llvm.get_host_cpu_features()
features["avx2"] = False
llvm.get_host_cpu_features = lambda: features
"""


class Install:
    def __init__(self, folder):
        self.folder, self.package, self.cache = folder, folder / "uckp_core", folder / "cache"
        self.started = []
        self.package.mkdir()
        (self.package / "__init__.py").touch()
        compiling = Path(uckp_core.__file__).with_name("compiling")
        shutil.copytree(compiling, self.package / "compiling", ignore=shutil.ignore_patterns("__pycache__"))
        outer = "from uckp_core.inner import inner\n@kernel\ndef outer(): return inner()"
        (self.package / "outer.py").write_text(IMPORTS + outer)
        self.set_answer(1)

    def set_answer(self, answer):
        (self.package / "inner.py").write_text(f"{IMPORTS}@helper\ndef inner(): return {answer}")

    def start(self, first="", env=(), **options):
        homes = {"NUMBA_CACHE_DIR": str(self.cache), "XDG_CACHE_HOME": str(self.folder / "home")}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        command, env = [sys.executable, "-B", "-c", first + ASK], os.environ | homes | dict(env)
        self.started.append(subprocess.Popen(command, cwd=self.folder, env=env, **pipes, **options))
        return self.started[-1]

    def start_holder(self):
        holder = self.start(HOLD)
        assert [holder.stdout.readline() for _ in range(2)] == ["waits\n", "holds\n"]
        return holder

    def ask(self, *arguments, **options):
        return answer_of(self.start(*arguments, **options))


def answer_of(process):
    return " ".join(process.communicate("\n", timeout=120)[0].split())


@pytest.fixture
def install(tmp_path):
    yield (install := Install(tmp_path))
    for process in install.started:
        process.kill()
        process.wait()


def test_a_kernel_is_compiled_anew_when_a_helper_in_another_file_changes(install):
    assert install.ask() == "waits 1 compiled"
    install.set_answer(2)
    assert install.ask() == "waits 2 compiled"


@pytest.mark.parametrize("kept", [0, 1000], ids=["empty", "cut"])
def test_a_damaged_entry_is_replaced(install, kept):
    install.ask()
    (entry,) = install.cache.rglob("*.nbc")
    entry.write_bytes(entry.read_bytes()[:kept])
    assert [install.ask(), install.ask()] == ["waits 1 compiled", "1 loaded"]


@pytest.mark.parametrize(("dies", "answer"), [(False, "1 loaded"), (True, "1 compiled")])
def test_one_process_compiles_while_another_waits(install, dies, answer):
    holder, waiter = install.start_holder(), install.start()
    assert waiter.stdout.readline() == "waits\n"
    if dies:
        holder.kill()
    else:
        assert answer_of(holder) == "1 compiled"
    assert answer_of(waiter) == answer


def test_a_frozen_compiler_is_not_waited_for_without_end(install):
    install.start_holder()
    assert install.ask("import uckp_core.compiling.cache as it; it._LONGEST_WAIT = 0.1") == "waits 1 compiled"


def test_a_full_disk_without_flock_costs_only_the_entry(install):
    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    assert install.ask(NO_FLOCK, preexec_fn=fill_disk) == "waits 1 compiled"
    assert {path.suffix for path in install.cache.glob("*/*")} <= {".lock"}


def test_each_kind_of_cpu_has_entries_of_its_own(install):
    machines = [{}, {"NUMBA_CPU_NAME": "generic"}]
    for answer in ("waits 1 compiled", "1 loaded"):
        processes = [install.start(env=machine) for machine in machines]
        assert list(map(answer_of, processes)) == [answer] * 2


def test_a_stored_kernel_finds_the_kernel_that_it_calls_whoever_compiled_that(install):
    (install.package / "inner.py").write_text(f"{IMPORTS}@kernel\ndef inner(): return 7")
    assert install.ask() == "waits waits 7 compiled"
    (entry,) = install.cache.rglob("inner-*.nbc")
    entry.unlink()
    assert [install.ask(), install.ask()] == ["waits 7 loaded", "7 loaded"]


@pytest.mark.skipif(not bundle.runs_here(), reason="this CPU cannot run the kernels of a wheel")
def test_the_kernels_of_a_wheel_are_used_only_where_they_fit(install):
    install.ask(env={"NUMBA_CPU_NAME": bundle.CPU[0], "NUMBA_CPU_FEATURES": bundle.CPU[1]})
    (install.cache / "uckp-pipeline").rename(install.package / "compiling" / bundle.FOLDER.name)
    assert install.ask() == "1 loaded"
    misfits = [
        install.start(WITHOUT_AVX2, env={"NUMBA_CACHE_DIR": str(install.folder / "old-cpu")}),
        install.start("import numba; numba.__version__ = '0.0'"),
        install.start(env={"NUMBA_CPU_NAME": "generic"}),
    ]
    assert list(map(answer_of, misfits)) == ["waits 1 compiled"] * 3
    install.set_answer(2)
    assert install.ask() == "waits 2 compiled"


def test_the_users_own_compiled_code_works_after_ours(install):
    body = "return int(max(np.ones(3).sum(), 1.5))"
    (install.package / "inner.py").write_text(f"{IMPORTS}import numpy as np\n@routine\ndef inner(): {body}")
    own = "from uckp_core.outer import *; import numba; outer(); print(numba.njit(inner)())"
    assert install.ask(own) == "3 3 compiled"

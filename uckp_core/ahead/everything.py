"""Filling the cache with every kernel."""

from uckp_core.ahead.compilers import Compilers
from uckp_core.compiling.cache import on_compiling
from uckp_core.warm_up import every_exercise, run_every_step


def compile_everything(other_processes: int) -> bool:
    """Compile what the cache lacks, and return whether it lacked anything."""
    lacked = False

    def ask_for_help() -> None:
        nonlocal lacked
        lacked = True
        compilers.ask_for(every_exercise())

    with Compilers(other_processes) as compilers, on_compiling(ask_for_help):
        run_every_step()
    return lacked

"""The start of every task: the worker checks that it runs the sender's Python and code.

This file travels as text, since bytecode crashes any other minor version of Python. It must also run on a
worker without this package, so it imports the package only inside its functions.
"""

import sys

from distributed import get_worker

PACKAGE = "uckp-pipeline"
"""The `name` of the ImportError by which a worker refuses a task."""


def enter(python: str, code: str, call: bytes, *inputs: object) -> object:
    """Make a call, unless this worker differs from the sender in its `python` or its `code`."""
    if fault := _python_fault(python) or _code_fault(code):
        raise ImportError(f"the worker at {get_worker().address} {fault}", name=PACKAGE)
    from workflows.tasks.remote import run_call

    return run_call(call, inputs)


def python_version() -> str:
    """Return this process's minor version of Python, such as `3.12`."""
    return "{}.{}".format(*sys.version_info)


def other_python(found: str, wanted: str) -> str:
    """Return the end of a message about a member of the cluster that runs the Python `found`."""
    return (
        f"runs Python {found}, and this driver Python {wanted}; "
        "use one minor version of Python for the driver, the scheduler and every worker"
    )


def _python_fault(wanted: str) -> str | None:
    return None if python_version() == wanted else other_python(python_version(), wanted)


def _code_fault(wanted: str) -> str | None:
    remedy = "install the driver's version of it on every worker"
    try:
        from workflows.version import code_version

        if code_version() != wanted:
            return (
                f"has another version of {PACKAGE}, {code_version()}, than this driver's {wanted}; {remedy}"
            )
        import workflows.tasks.remote  # noqa: F401 (a library that it needs may be missing)
    except ImportError as error:
        return f"cannot import the package {PACKAGE} ({error}); {remedy}"
    return None

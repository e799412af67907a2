from tests.run.conftest import gate, output, processes, undisturbed  # noqa: F401

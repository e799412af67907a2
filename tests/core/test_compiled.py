import subprocess
import sys
from pathlib import Path

import uckp_core

ROOT = Path(uckp_core.__file__).parent.parent


def test_warming_up_reaches_every_kernel_with_every_signature_that_the_product_uses(tmp_path):
    command = [sys.executable, "-B", "-m", "tests.core.every_use", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=500)
    assert done.returncode == 0, done.stderr
    assert [line for line in done.stdout.splitlines() if line.startswith("not warmed")] == []

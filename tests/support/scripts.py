"""Code run in a process of its own, for what depends on imports, caches or the environment."""

import os
import subprocess
import sys


def python(code, **environment):
    """Run the code, which must succeed, and return what it printed."""
    command = [sys.executable, "-c", code]
    variables = os.environ | {name: str(value) for name, value in environment.items()}
    run = subprocess.run(command, capture_output=True, text=True, env=variables)
    assert run.returncode == 0, run.stderr
    return run.stdout

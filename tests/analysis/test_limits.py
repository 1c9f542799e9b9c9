"""Code that would never finish, or fill the memory, is refused under a cap on both."""

import json
import resource
import subprocess
import sys

import pytest
from support import PRELUDE

CPU_SECONDS, MEMORY = 60, 2**31
RUNAWAYS = {
    "a tower of powers": ("K = 10**10**10", "bits"),
    "a huge shift": ("K = 1 << 10**12", "bits"),
    "a huge array": ("K = np.zeros(10**12)[0]", "elements"),
    "a huge string": ("K = len('a' * 10**12)", "elements"),
    "a list that doubles": ("v = [1]\nfor _ in range(60): v += v\nK = len(v)", "elements"),
    "an integer that is squared": ("K = 3\nfor _ in range(60): K *= K", "bits"),
    "endless recursion": ("def g(n): return g(n + 1)\nK = g(0)", "nest"),
    "branching recursion": ("def g(n): return n and g(n - 1) + g(n - 1)\nK = g(90)", "more work"),
    "an endless loop": ("K = 1\nwhile K > 0: K += 1", "never ends"),
}


def capped():
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))


@pytest.mark.parametrize("name", RUNAWAYS)
def test_a_runaway_is_refused(name, tmp_path):
    top, words = RUNAWAYS[name]
    path = tmp_path / "runaway.py"
    path.write_text(f"{PRELUDE}{top}\ndef f(x: Sample): return K * x\n")
    command = [sys.executable, "-m", "pyaffine", "analyze", path, "--format", "json"]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=capped, check=False)
    assert done.returncode == 1, done.stderr
    (function,) = json.loads(done.stdout)["functions"]
    assert function["status"] == "unsupported" and words in function["reason"]

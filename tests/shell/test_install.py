"""The package as users get it: from a wheel, from a git URL, and as a pre-commit hook.

The first two borrow their dependencies from this environment, to save downloading them.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest
from shell.examples import ROOT, SMOOTH, TOO_LOUD

pytestmark = [pytest.mark.install, pytest.mark.skipif(os.name != "posix", reason="uses POSIX layouts")]


def run(*command, cwd, status=0, **variables):
    # Inside a git hook, these variables would point git at the real repository.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    done = subprocess.run(
        command, cwd=cwd, env=environment | variables, capture_output=True, text=True, timeout=500
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


def commit_all(folder):
    run("git", "init", "-q", cwd=folder)
    run("git", "add", ".", cwd=folder)
    identity = ["-c", "user.name=Test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"]
    run("git", *identity, "commit", "-qm", "Start", cwd=folder)
    return run("git", "rev-parse", "HEAD", cwd=folder).strip()


@pytest.fixture
def repository(tmp_path):
    """The work tree as a repository of its own, so that uncommitted changes are tested too."""
    folder = tmp_path / "repository"
    shutil.copytree(ROOT / "pyaffine", folder / "pyaffine", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".pre-commit-hooks.yaml", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    return folder, commit_all(folder)


@pytest.fixture
def project(tmp_path):
    (tmp_path / "project").mkdir()
    (tmp_path / "project" / "smooth.py").write_text(SMOOTH)
    return tmp_path / "project"


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_install_works_outside_the_checkout(tmp_path, repository, project, origin):
    folder, _ = repository
    package = f"git+{folder.as_uri()}"
    if origin == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", cwd=folder)  # the wheel is built from the sdist
        (package,) = folder.glob("dist/*.whl")
    home = tmp_path / "environment"
    venv.create(home, symlinks=True)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": home, "platbase": home}))
    pip = [sys.executable, "-m", "pip", "--python", home / "bin/python"]
    run(*pip, "install", "--no-deps", "--no-compile", package, cwd=project)
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    shutil.rmtree(folder)

    where = run(home / "bin/python", "-c", "import pyaffine; print(pyaffine.__file__)", cwd=project)
    assert where.startswith(str(site)) and (site / "pyaffine/py.typed").exists()
    assert "[-1.00001, 1.00001]" in run(home / "bin/pyaffine", "analyze", "smooth.py", cwd=project)
    run(home / "bin/pyaffine", "report", cwd=project)
    assert "font-size" in (project / "report.html").read_text(encoding="utf-8")


def test_the_pre_commit_hook(tmp_path, repository, project):
    """pre-commit builds its own environment, so this also shows that the declared dependencies are enough."""
    folder, revision = repository
    hooks = f"repos:\n- repo: {folder}\n  rev: '{revision}'\n  hooks:\n  - id: pyaffine\n"
    (project / ".pre-commit-config.yaml").write_text(hooks)
    (project / "pyproject.toml").write_text('[tool.pyaffine]\nexclude = ["vendored.py"]\n')
    (project / "vendored.py").write_text(TOO_LOUD)
    commit_all(project)
    command = [sys.executable, "-m", "pre_commit", "run"]
    cache = {"PRE_COMMIT_HOME": str(tmp_path / "cache")}
    assert "Passed" in run(*command, "--all-files", cwd=project, **cache)

    (project / "loud.py").write_text(TOO_LOUD)
    run("git", "add", "loud.py", cwd=project)
    output = run(*command, cwd=project, status=1, **cache)
    assert "Failed" in output and "loud.py:8:" in output and "range violated" in output

"""One plain build in a fresh clone, which all these tests install from."""

import os
import shutil

import pytest

from harness import ROOT
from installation import shell


@pytest.fixture(scope="session")
def clone(tmp_path_factory):
    """The working tree, uncommitted changes included, as `git clone` would give it to a user."""
    origin = tmp_path_factory.mktemp("origin")
    shutil.copytree(ROOT, origin, dirs_exist_ok=True, ignore=lambda folder, names: [
        name for name in names if folder == str(ROOT) and name.startswith((".git", "build"))
        and name != ".gitignore"])
    shell("git init -q && git add -A && "
          "git -c user.name=test -c user.email=test@example.net -c commit.gpgsign=false "
          "commit -qm snapshot", cwd=origin)
    checkout = tmp_path_factory.mktemp("clone") / "a checkout"
    shell('git clone -q "$1" "$2"', origin.as_uri(), checkout)
    return checkout


@pytest.fixture(scope="session")
def build_output(clone):
    return shell("exec 2>&1; cmake -S . -B build && cmake --build build", cwd=clone,
                 env={"CMAKE_BUILD_PARALLEL_LEVEL": len(os.sched_getaffinity(0))})


@pytest.fixture(scope="session")
def built(clone, build_output):
    return clone


@pytest.fixture
def without_checkout(built):
    """Moves the checkout away, so that nothing installed can lean on it."""
    hidden = built.rename(built.with_name("hidden"))
    yield
    hidden.rename(built)

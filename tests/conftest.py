"""What tests may need from outside. A missing need is a skip, except in CI, where it fails."""

import importlib.util
import locale
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import eqtl_utils as eq
from eqtl_utils.inference.stan.cmdstan import find_cmdstan
from eqtl_utils.mapping import evidence

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=40,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")

os.environ["EQTL_OFFLINE"] = "1"


def pytest_configure():
    # The package names its encodings. The tests do not, and Windows would read them as cp1252.
    if locale.getpreferredencoding(False).lower() != "utf-8":
        raise pytest.UsageError("The tests need UTF-8: set the environment variable PYTHONUTF8=1.")


@pytest.fixture(scope="session")
def need():
    def check(condition, reason):
        if not condition:
            (pytest.fail if os.environ.get("EQTL_TEST_EVERYTHING") else pytest.skip)(reason)

    return check


@pytest.fixture(scope="session")
def program(need):
    def find(name):
        need(shutil.which(name), f"{name} is not installed")
        return shutil.which(name)

    return find


@pytest.fixture(scope="session")
def package(need):
    def load(name):
        need(importlib.util.find_spec(name), f"{name} is not installed")
        return importlib.import_module(name)

    return load


@pytest.fixture(scope="session")
def data_dir(need):
    folder = Path(os.environ.get("EQTL_DATA_DIR", ""))
    need((folder / "geuvadis").is_dir(), "EQTL_DATA_DIR does not hold the real data")
    return folder


@pytest.fixture(scope="session")
def reference_dir(need, data_dir):
    folder = data_dir.parent / "reference"
    need(folder.is_dir(), "there are no reference results beside EQTL_DATA_DIR")
    return folder


@pytest.fixture(scope="session", params=["stanli", "cmdstan"])
def engine(request, need):
    need(request.param == "stanli" or find_cmdstan(), "CmdStan is not installed")
    return eq.stan_engine(request.param)


@pytest.fixture
def small_pool(monkeypatch):
    """Permutations are most of a small scan's cost."""
    monkeypatch.setattr(evidence, "_POOL", 10_000)


@pytest.fixture
def scheduler():
    """The address of a Dask scheduler on this machine, with one worker."""
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster:
        yield cluster.scheduler_address


@pytest.fixture
def kill_at(monkeypatch):
    """Have a module's function interrupted at one of its calls. Gives a list, an item a call."""

    def patch(module, name, fatal_call):
        whole, calls = getattr(module, name), []

        def counted(*arguments, **options):
            calls.append(None)
            if len(calls) == fatal_call:
                raise KeyboardInterrupt
            return whole(*arguments, **options)

        monkeypatch.setattr(module, name, counted)
        return calls

    return patch

import gc
import json
import os
import shlex
from collections import Counter
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from rsse.cli import main
from rsse.machine.cache import cache_folder
from rsse.machine.programs import compiler_command

# As in `rsse.cli.main`: idle BLAS threads would spin on the other workers' cores, and most searches
# for garbage find none.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(100_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_make_parametrize_id(val):
    """Keep file contents, which may hold a time, out of the names that all workers must share."""
    return "bytes" if isinstance(val, bytes) else None


class FileProgress:
    """Workers take tests in no set order. In place of their dots, name each file as it ends."""

    def __init__(self, config):
        self.config, self.failed = config, Counter()

    def pytest_xdist_node_collection_finished(self, ids):
        self.tests = Counter(each.partition("::")[0] for each in ids)
        self.left = self.tests.copy()

    def pytest_report_teststatus(self, report):
        return ("passed", "", "PASSED") if report.passed and report.when == "call" else None

    def pytest_runtest_logreport(self, report):
        self.failed[report.fspath] += report.failed

    def pytest_runtest_logfinish(self, nodeid):
        file = nodeid.partition("::")[0]
        self.left[file] -= 1
        if not self.left[file]:
            done = 1 - self.left.total() / self.tests.total()
            verdict = f"{self.failed[file]} FAILED" if self.failed[file] else "ok"
            self.config.pluginmanager.get_plugin("terminalreporter").write_line(
                f"{done:4.0%} {file} ({self.tests[file]}): {verdict}"
            )


def pytest_addoption(parser):
    parser.addoption(
        "--quick-compiles",
        action="store_true",
        help="Optimise the kernels of property-based tests less. All others are as shipped.",
    )


@pytest.fixture(autouse=True)
def quick_compiles(request):
    """Each random design has kernels of its own, which take far longer to compile than to run."""
    from rsse.kernel.build import _target

    with pytest.MonkeyPatch.context() as patch:
        if request.config.getoption("quick_compiles") and hasattr(request.function, "hypothesis"):
            compiler = tuple(compiler_command())
            flags = _target(compiler, os.environ.get("RSSE_KERNEL_FLAGS"))[len(compiler) :]
            patch.setenv("RSSE_KERNEL_FLAGS", shlex.join([*flags, "-Og"]))
        yield


def pytest_configure(config):
    if config.getoption("numprocesses", None) and config.getoption("verbose") < 0:
        config.pluginmanager.register(FileProgress(config))


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def nothing_verilated(tmp_path_factory, monkeypatch):
    """Make Verilator build each design again. Its run-time, which takes long, is still shared."""
    fresh = tmp_path_factory.mktemp("cache")
    (fresh / "verilator").mkdir()
    for name in ("part.o", "common.h"):
        for path in cache_folder().glob(f"verilator/{'?' * 24}/{name}"):
            (fresh / "verilator" / path.parent.name).symlink_to(path.parent.resolve())
    monkeypatch.setenv("RSSE_CACHE", str(fresh))


@pytest.fixture
def short_traces(monkeypatch):
    """For a word-length study whose spreads are not looked at. They take most of a small one."""
    monkeypatch.setattr("rsse.studies.wordlength.sweeps._TRACED_SYMBOLS", 100)


@pytest.fixture
def short_pieces(monkeypatch):
    """Give a file of modest length seams. An array of three columns has one every 32,768 rows."""
    monkeypatch.setattr("rsse.files.arrays._PIECE", 3 << 15)
    monkeypatch.setattr("rsse.engines.interface.LONGEST", 1)


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Run the `rsse` command in this process, inside an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capfd.readouterr())

    return run

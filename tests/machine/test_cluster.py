"""Studies on a real Dask scheduler, which each test starts on loopback."""

import json
import os
import pickle
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

import rsse
from rsse import Design, ToolError, advise, ber_curves, snr_loss
from rsse.kernel.simulation import count_errors
from rsse.machine import cluster

pytestmark = [pytest.mark.thorough, pytest.mark.filterwarnings("ignore:.*has no worker")]

DESIGN = Design("pr2", trellis="4,2")
BER = ["ber", "--target=pr2", "--trellis=4,2", "--snr=11", "--json"]
# Dask runs these as a scheduler or a worker starts, to make it pass for another installation.
OTHER_PYTHON = """--preload=import collections, sys
Version = collections.namedtuple("Version", "major minor micro releaselevel serial")
sys.version_info = Version(3, 99, 0, "final", 0)
"""
OTHER_DASK = """--preload=import distributed
def dask_setup(scheduler):
    scheduler.handlers["identity"] = lambda: 1 + ""
"""


class Loopback:
    """A scheduler that cannot import rsse, its workers, and commands that use them."""

    def __init__(self, folder, started, *options):
        self.folder, self.started, found = folder, started, folder / "scheduler.json"
        self._local = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        options = ["--port=0", f"--scheduler-file={found}", *options]
        self.scheduler = self._dask(["scheduler", *options], self.package("raise ImportError"))
        self.until(lambda: found.exists() and found.read_text().endswith("}"), self.scheduler)
        self.address = json.loads(found.read_text())["address"]

    def package(self, text):
        root = self.folder / f"package{len(list(self.folder.glob('package*')))}"
        (root / "rsse").mkdir(parents=True)
        (root / "rsse" / "__init__.py").write_text(text)
        return root

    def _dask(self, arguments, path):
        command = [sys.executable, "-m", "dask", *arguments, *self._local]
        environment = os.environ | ({"PYTHONPATH": str(path)} if path else {})
        quiet = {"cwd": self.folder, "stderr": subprocess.DEVNULL}
        self.started.append(subprocess.Popen(command, env=environment, **quiet))
        return self.started[-1]

    def worker(self, path=None, threads=1, options=()):
        options = ["--no-nanny", f"--nthreads={threads}", *options]
        return self._dask(["worker", self.address, *options], path)

    def run(self, *arguments):
        """Start a study in the folder `out`, and return once it has counted a few blocks."""
        command = [sys.executable, "-m", "rsse", *arguments, "--scheduler", self.address]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        self.started.append(run := subprocess.Popen([*command, "--out", self.out], **pipes))
        self.until(lambda: self.blocks() >= 10, run)
        return run

    @property
    def out(self):
        return self.folder / "out"

    def blocks(self):
        journal = self.out / "counts.jsonl"
        return journal.read_bytes().count(b"\n") if journal.exists() else 0

    @staticmethod
    def until(condition, process):
        deadline = time.monotonic() + 240
        while not condition():
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.01)


@pytest.fixture
def loopback(tmp_path, request):
    started = []
    try:
        yield Loopback(tmp_path, started, *getattr(request, "param", ()))
    finally:
        for process in started:
            process.kill()
            process.communicate()


def test_every_study_gives_the_same_counts_and_ends_quietly(loopback, cli):
    loopback.worker(threads=2)
    small, there = Design("dicode", trellis="2"), {"scheduler": loopback.address}
    raw = {"medium": "t50=1,iti=0.1,jitter=0.05", "equaliser": 5, "precision_db": 0.2}
    assert snr_loss(small, rate=0.9, **raw, **there) == snr_loss(small, rate=0.9, **raw)
    assert advise(small, 9, 0.01, **there) == advise(small, 9, 0.01)
    # An SNR that has its errors abandons the blocks in flight.
    command = [*BER, "--snr=6,7,8", "--errors=100"]
    done = subprocess.run(
        [sys.executable, "-m", "rsse", *command, "--scheduler", loopback.address],
        capture_output=True,
        text=True,
    )
    assert (json.loads(done.stdout), done.stderr) == (cli(*command).json, "")


def test_a_run_outlives_its_workers_if_another_joins(loopback):
    first = loopback.worker()
    run = loopback.run(*BER, "--symbols=2e8")
    first.kill()
    blocks = loopback.blocks()
    loopback.worker()
    out, err = run.communicate(timeout=240)
    assert blocks < loopback.blocks() - 10 and "Traceback" not in err
    assert json.loads(out)["points"] == [ber_curves(DESIGN, 11, symbols=2 * 10**8)[0].as_dict()]


def test_workers_that_join_late_are_given_work(loopback):
    first = loopback.worker()
    with cluster.open_cluster(loopback.address) as workers:
        alone = workers.in_flight
        late = loopback.worker(threads=3)
        loopback.until(lambda: workers.in_flight == 4 * alone, late)
        futures = [workers.submit(os.getpid) for _ in range(workers.in_flight)]
        assert {workers.result(future) for future in futures} == {first.pid, late.pid}


@pytest.mark.parametrize(
    ("source", "found"),
    [('__version__ = "0.0.9"', "rsse 0.0.9"), ("raise ImportError", "no rsse")],
    ids=["another release", "none"],
)
def test_a_worker_without_this_release_is_refused(loopback, cli, source, found):
    loopback.worker(loopback.package(source))
    outcome = cli(*BER, "--scheduler", loopback.address, "--out", loopback.out)
    assert (outcome.status, outcome.out, loopback.blocks()) == (2, "", 0)
    assert f"has {found}" in outcome.err and "tcp://127.0.0.1" in outcome.err


@pytest.mark.filterwarnings("ignore:Mismatched versions")
@pytest.mark.parametrize(
    ("loopback", "cause"),
    [([OTHER_PYTHON], "has Python 3.99"), ([OTHER_DASK], "another Dask")],
    ids=["Python", "Dask"],
    indirect=["loopback"],
)
def test_a_scheduler_on_another_version_is_refused(loopback, cli, cause):
    outcome = cli(*BER, "--scheduler", loopback.address)
    assert (outcome.status, outcome.out) == (2, "")
    assert f"scheduler at {loopback.address}" in outcome.err and cause in outcome.err


@pytest.mark.filterwarnings("ignore:Mismatched versions")
def test_a_worker_on_another_python_is_refused_whenever_it_joins(loopback, monkeypatch):
    first, refusal = loopback.worker(), r"worker at tcp://127\S+ has Python 3\.99"
    with cluster.open_cluster(loopback.address) as workers:
        first.kill()
        loopback.worker(options=[OTHER_PYTHON])
        with pytest.raises(ToolError, match=refusal):
            workers.result(workers.submit(os.getpid))
    monkeypatch.setattr("distributed.Client.run", lambda *_, **__: pytest.fail("sent code"))
    with pytest.raises(ToolError, match=refusal), cluster.open_cluster(loopback.address):
        pass


def test_workers_are_sent_no_bytecode():
    """Another Python would crash on it. Plain pickle, unlike Dask's, refuses to hold any."""
    assert pickle.loads(pickle.dumps(cluster._guarded(None)))() == ("", cluster.release(), None)


def test_a_late_worker_with_other_counts_under_the_same_version_is_refused(loopback, tmp_path):
    copy = shutil.copytree(Path(rsse.__file__).parent, tmp_path / "edited" / "rsse")
    kernel = copy / "kernel" / "simulation.cpp"
    kernel.write_text(kernel.read_text().replace("mix(mix(seed)", "mix(mix(seed + 1)"))
    assert "seed + 1) + 0x" in kernel.read_text()
    loopback.worker()
    run = loopback.run(*BER, "--symbols=1e13")
    loopback.worker(copy.parent)
    out, err = run.communicate(timeout=240)
    assert (run.returncode, out) == (2, "")
    assert "counts may differ" in err and "Traceback" not in err

    lines = (loopback.out / "counts.jsonl").read_text().splitlines()
    _, _, batch, symbols, *sums = json.loads(lines[-1])
    assert count_errors([(DESIGN, "float")], 11, 0, batch, symbols).tolist() == [sums]


def test_a_lost_scheduler_ends_the_run_with_a_way_to_resume(loopback):
    loopback.worker()
    run = loopback.run(*BER, "--symbols=1e13")
    loopback.scheduler.kill()
    out, err = run.communicate(timeout=240)
    message = f"error: lost the Dask scheduler at {loopback.address}. The same command resumes."
    errors = [line for line in err.splitlines() if not line.startswith(("at 11 dB", "warning"))]
    assert (run.returncode, out, errors) == (2, "", [message])
    blocks = loopback.blocks()
    ber_curves(DESIGN, 11, symbols=8 * 2**17, out=loopback.out)
    assert loopback.blocks() == blocks


def test_a_cluster_that_stays_empty_is_given_up(loopback, monkeypatch):
    worker = loopback.worker()

    def leave(*_):
        monkeypatch.setattr(cluster, "NO_WORKER_SECONDS", 1)
        worker.kill()

    with (
        pytest.warns(RuntimeWarning, match="no worker: waiting up to 1 s"),
        pytest.raises(ToolError, match=r"no worker for 1 s\. With --out"),
    ):
        ber_curves(DESIGN, 11, symbols=10**13, scheduler=loopback.address, progress=leave)


def test_an_empty_address_is_refused(cli):
    outcome = cli(*BER, "--scheduler=")
    assert (outcome.status, "must be an address" in outcome.err) == (2, True)

"""Local processes, and a Dask cluster on loopback."""

import json
import re
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import ROOT
from jobs import MASSEST, finished_files, sixty_files, wait_until


@pytest.fixture
def slow_job(massest):
    return sixty_files()


@pytest.fixture
def cluster(massest):
    """A scheduler and two workers on loopback, started by the commands of the docs on a free port."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = str(probe.getsockname()[1])
    page = (ROOT / "docs" / "batch.md").read_text(encoding="utf-8")
    commands = [
        line.replace("8786", port).split() for line in re.findall(r"^(dask .*127\.0\.0\.1.*) &$", page, re.M)
    ]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    processes = [subprocess.Popen([sys.executable, "-m", *command], **quiet) for command in commands]
    try:
        from distributed import Client

        with Client(f"tcp://127.0.0.1:{port}", timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield f"tcp://127.0.0.1:{port}", processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_same_results_and_survives_a_lost_worker(massest, slow_job, cluster):
    address, workers = cluster
    job = subprocess.Popen([*MASSEST, "run", *slow_job, "-o", "out.json", "--scheduler", address, "-q"])
    wait_until(lambda: finished_files() >= 3)
    workers[0].kill()
    assert job.poll() is None and finished_files() < 60
    assert job.wait(timeout=200) == 0
    rows, local = (
        json.loads(Path("out.json").read_text()),
        massest.rows(" ".join(slow_job[:6] + slow_job[60:])),
    )
    assert (
        rows[:6] == local and [row["mass_msun"] for row in rows] == [row["mass_msun"] for row in local] * 10
    )

    massest("mock -n 20 --groups 7000 -o t.fits")
    for name, where in (("here", ""), ("there", f"--scheduler {address}")):
        massest(f"run t.fits --group-by group --scale-radius 20kpc -o {name}.fits {where}")
    assert Path("here.fits").read_bytes() == Path("there.fits").read_bytes()

"""Many groups and files, in processes and on a cluster, interrupted and resumed."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from astropy.table import Table
from conftest import ROOT

from massest import make_mock
from massest.batch import many

MASSEST = [sys.executable, "-m", "massest"]


@pytest.fixture
def files(massest):
    table = Table(make_mock(tracers=30 * 6))
    table.meta.clear()
    for k in range(6):
        table[30 * k : 30 * k + 30].write(f"f{k}.fits")
    return " ".join(f"f{k}.fits" for k in range(6))


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def finished_files():
    journal = Path("out.json.partial")
    return journal.read_bytes().count(b"\n") - 1 if journal.exists() else 0


def test_a_failed_group_does_not_stop_the_rest(massest):
    rows = [
        "g,R_kpc,v_los",
        *(f"a,{k},{k * k % 7}" for k in range(1, 9)),
        *(f"b,{k},5" for k in range(1, 9)),
        "c,1,1",
        ",2,2",
    ]
    Path("t.csv").write_text("\n".join(rows))
    found = massest.rows("t.csv --group-by g", status=3)
    assert [row["status"].split(":")[0] for row in found] == ["ok", "failed", "skipped"]
    assert found[1]["mass_msun"] is None and "1 in no group" in found[0]["notes"]
    massest("run t.csv --group-by g --where \"g != 'b'\"")


def test_many_groups_are_summarised_and_do_not_depend_on_jobs(massest):
    massest("mock -n 20 --groups 7000 -o t.fits")
    shown = massest("run t.fits --group-by group --scale-radius 20kpc -o one.fits").stdout
    assert "7,000 results" in shown and len(shown.splitlines()) < 30
    massest("run t.fits --group-by group --scale-radius 20kpc -o two.fits --jobs 2")
    assert Path("one.fits").read_bytes() == Path("two.fits").read_bytes()


def test_a_broken_file_costs_only_its_row(massest, files):
    Path("f2.fits").write_text("<html>")
    rows = massest.rows(files, status=3)
    assert ["web page" in row["status"] for row in rows] == [False, False, True, False, False, False]
    assert rows[0] == massest.one("f0.fits")
    Path("list.txt").write_text("\n".join(reversed(files.split())))
    assert massest.rows("--files-from list.txt --jobs 2", status=3) == rows[::-1]
    assert json.loads(massest("run --files-from - --format json", stdin="f0.fits\n").stdout) == rows[:1]


@pytest.fixture
def interrupted(massest, files, monkeypatch):
    """A run that was stopped at its fourth file; gives the files weighed since."""
    weigh, seen = many.weigh_file, []

    def counting(names, settings):
        seen.append(names[0])
        if seen == files.split()[:4]:
            raise KeyboardInterrupt
        return weigh(names, settings)

    monkeypatch.setattr(many, "weigh_file", counting)
    massest(f"run {files} -o out.json", status=130)
    assert not Path("out.json").exists()
    seen[:] = ["stopped"]
    return seen


def test_resume_does_only_what_is_left(massest, files, interrupted):
    with open("out.json.partial", "a") as journal:
        journal.write('{"path": "f3.fi')
    assert "--resume" in massest.refusal(f"run {files} -o out.json")
    massest(f"run {files} -o out.json --resume")
    assert interrupted[1:] == files.split()[3:] and not Path("out.json.partial").exists()
    assert json.loads(Path("out.json").read_text()) == massest.rows(files)


def test_resume_refuses_changes(massest, files, interrupted):
    assert "options changed" in massest.refusal(f"run {files} -o out.json --resume --beta 0.5")
    assert "list of input" in massest.refusal("run f0.fits f1.fits -o out.json --resume")
    Path("f1.fits").write_bytes(Path("f0.fits").read_bytes())
    assert "f1.fits has changed" in massest.refusal(f"run {files} -o out.json --resume")


@pytest.mark.parametrize("suffix", ["json", "csv", "fits", "ecsv", "vot"])
def test_resuming_a_finished_run_does_nothing(massest, files, suffix):
    line = f"run {files} --where 'r > 0' -o out.{suffix} --resume"
    massest(line)
    assert "complete" in massest(line).stderr
    assert "options have changed" in massest.refusal(f"{line} --beta 0.1")
    Path("f1.fits").write_bytes(Path("f0.fits").read_bytes())
    assert "inputs have changed" in massest.refusal(line)


@pytest.fixture
def slow_job(files):
    for k in range(6, 60):
        os.link(f"f{k % 6}.fits", f"f{k}.fits")
    return [*(f"f{k}.fits" for k in range(60)), "--budget", "--beta", "0"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_killed_run_resumes(massest, slow_job, stop):
    job = subprocess.Popen(
        [*MASSEST, "run", *slow_job, "-o", "out.json", "--jobs", "2"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_until(lambda: finished_files() >= 2)
    job.send_signal(stop)
    assert b"Traceback" not in job.communicate(timeout=60)[1]  # this waits for the workers too
    assert job.returncode in (130, -9) and not Path("out.json").exists()
    assert "Resuming" in massest(f"run {' '.join(slow_job)} -o out.json --resume").stderr
    rows = json.loads(Path("out.json").read_text())
    assert [row["mass_msun"] for row in rows] == [row["mass_msun"] for row in rows[:6]] * 10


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


def test_progress_is_drawn_only_on_a_terminal(massest, files):
    import pty

    def drawn(*options, **env):
        main, terminal = pty.openpty()
        command = [*MASSEST, "run", *files.split(), "--format", "csv", *options]
        job = subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=terminal, env=os.environ | {"TERM": "xterm"} | env
        )
        os.close(terminal)
        text = b""
        try:
            while chunk := os.read(main, 65536):
                text += chunk
        except OSError:  # the terminal closed
            pass
        os.close(main)
        assert job.wait() == 0
        return text

    colour = re.compile(rb"\x1b\[[0-9;]*3[1-8][0-9;]*m")
    assert b"Files" in (usual := drawn(NO_COLOR="")) and colour.search(usual)
    assert not colour.search(drawn(NO_COLOR="1"))
    assert drawn("--quiet") == b""
    assert "Files" not in massest(f"run {files}").stderr

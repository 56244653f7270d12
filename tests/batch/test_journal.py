"""--resume, after a run that was interrupted."""

import json
import signal
import subprocess
from pathlib import Path

import pytest
from jobs import MASSEST, finished_files, six_files, sixty_files, wait_until

from massest.batch import many


@pytest.fixture
def files(massest):
    return six_files()


@pytest.fixture
def slow_job(massest):
    return sixty_files()


@pytest.fixture
def interrupted(massest, files, monkeypatch):
    """A run that was stopped at its fourth file; gives the files weighed since."""
    weigh, seen = many.weigh_file, []

    def counting(names, **given):
        seen.append(names[0])
        if seen == files.split()[:4]:
            raise KeyboardInterrupt
        return weigh(names, **given)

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

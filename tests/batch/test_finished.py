"""--resume, after a run that had finished."""

from pathlib import Path

import pytest
from jobs import six_files


@pytest.fixture
def files(massest):
    return six_files()


@pytest.mark.parametrize("suffix", ["json", "csv", "fits", "ecsv", "vot"])
def test_resuming_a_finished_run_does_nothing(massest, files, suffix):
    line = f"run {files} --where 'r > 0' -o out.{suffix} --resume"
    massest(line)
    assert "complete" in massest(line).stderr
    assert "options have changed" in massest.refusal(f"{line} --beta 0.1")
    Path("f1.fits").write_bytes(Path("f0.fits").read_bytes())
    assert "inputs have changed" in massest.refusal(line)

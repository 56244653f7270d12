"""--resume, after a run that had finished."""

import os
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


@pytest.mark.parametrize("suffix", ["json", "csv", "fits"])
def test_an_edited_table_is_noticed_whatever_its_date(massest, files, suffix):
    table = Path("beta.csv")
    table.write_text("r [kpc],beta\n1,0\n10,0.1\n100,0.2\n1000,0.3\n")
    line = f"run {files} --beta beta.csv -o out.{suffix} --resume"
    massest(line)
    table.touch()
    assert "complete" in massest(line).stderr
    table.write_text(table.read_text().replace("0.3", "0.4"))
    os.utime(table, (0, 0))
    assert "beta.csv has changed" in massest.refusal(line)


def test_results_of_the_first_release_must_be_newer_than_their_tables(massest, files):
    Path("beta.csv").write_text("r [kpc],beta\n1,0\n10,0.1\n100,0.2\n1000,0.3\n")
    line = f"run {files} --beta beta.csv -o out.json --resume"
    massest(line)
    Path("out.json").write_text(Path("out.json").read_text().replace("tables_sha256", "other"))
    assert "complete" in massest(line).stderr
    os.utime("out.json", (0, 0))
    assert "beta.csv has changed" in massest.refusal(line)

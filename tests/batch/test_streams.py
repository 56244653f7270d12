"""Streams that are closed or full change no exit status, and bring no traceback."""

import os
import resource
import subprocess
from pathlib import Path

import pytest
from jobs import MASSEST

STARS = "samples/halo_stars.fits"


def shell(line):
    script = f'massest() {{ {" ".join(MASSEST)} "$@"; }}; {line}'
    done = subprocess.run(["sh", "-c", script], capture_output=True, text=True)
    assert "Traceback" not in done.stderr and "Exception" not in done.stderr
    return done


@pytest.mark.parametrize(("arguments", "status"), [(f"{STARS} absent.csv -o out.csv", 3), ("--no-such", 2)])
def test_a_reader_that_has_left_changes_no_exit_status(massest, arguments, status):
    reader, writer = os.pipe()
    os.close(reader)
    assert (
        subprocess.run([*MASSEST, "run", *arguments.split()], stdout=writer, stderr=writer).returncode
        == status
    )
    os.close(writer)
    assert not Path("out.csv.partial").exists()


def test_closed_streams(massest):
    assert shell("massest run - <&-").returncode == 1
    assert "Standard output is closed" in shell(f"massest run {STARS} >&-").stderr
    assert shell(f"massest run {STARS} absent.csv -o out.csv <&- >&- 2>&-").returncode == 3
    assert Path("out.csv").read_text().startswith("source,")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_standard_output_is_an_error(massest):
    done = shell("massest --help >/dev/full")
    assert done.returncode == 1 and "No space left" in done.stderr


def test_a_full_disk_while_plotting(massest):
    done = subprocess.run(
        [*MASSEST, "weights", "--plot", "out.pdf"],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},  # or the limit would cut Python's own caches short
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
    )
    assert done.returncode == 1 and "out.pdf could not be written" in done.stderr
    assert "Traceback" not in done.stderr and os.listdir() == ["samples"]

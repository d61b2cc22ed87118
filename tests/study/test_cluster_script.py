"""The SLURM script of the manual, run with stand-ins for the programs that it starts."""

import os
import re
import subprocess

import pytest
from helpers import ROOT

SERVER = 'touch "$(basename "$0").started"; exec sleep 100'
STUDY = "until [ -e dask.started ] && [ -e srun.started ]; do sleep 0.01; done; exit {status}"


@pytest.mark.skipif(os.name != "posix", reason="runs bash")
@pytest.mark.parametrize("status", [0, 3])
def test_the_job_ends_with_the_status_of_the_study_and_stops_its_servers(tmp_path, status):
    page = (ROOT / "docs" / "cluster.md").read_text(encoding="utf-8")
    (script,) = re.findall(r"```bash\n(#!/bin/bash\n.*?)```", page, re.DOTALL)
    programs = tmp_path / ".venv" / "bin"
    programs.mkdir(parents=True)
    (programs / "activate").write_text('PATH="$PWD/.venv/bin:$PATH"')
    stand_ins = {"dask": SERVER, "srun": SERVER, "hostname": "echo node", "irs": STUDY.format(status=status)}
    for name, body in stand_ins.items():
        (programs / name).write_text(f"#!/bin/sh\n{body}\n")
        (programs / name).chmod(0o755)
    # A server that outlived the script would hold the pipes open, and so run into the timeout.
    job = subprocess.run(["bash", "-c", script], cwd=tmp_path, capture_output=True, timeout=60, check=False)
    assert job.returncode == status

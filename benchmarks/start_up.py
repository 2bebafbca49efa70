"""The command line, from start to exit, with a warm cache."""

import functools
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.timing import Row, fan, race
from roadwave.files.yaml_text import dump_yaml


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.yaml").write_text(dump_yaml(fan(200, "godunov")))
        for words, target in ((["--help"], 0.5), (["run", "case.yaml", "-o", "out.nc"], 2.5)):
            command = [Path(sys.executable).with_name("roadwave"), *words]
            work = functools.partial(
                subprocess.run, command, cwd=folder, check=True, capture_output=True
            )
            ((seconds, _),) = race(work, clock=time.perf_counter)
            yield Row(
                f"`roadwave {words[0]}`", "one second", f"{seconds:.2f} s", seconds, target, True
            )

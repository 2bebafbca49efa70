"""Execute a notebook in this interpreter, with no kernel registered and no port opened."""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

from roadwave.errors import InputError
from roadwave.files.atomic import replacing


def execute(source: Path, target: Path, parameters: Mapping[str, Any]) -> None:
    with tempfile.TemporaryDirectory() as scratch, replacing(target) as draft:

        class Manager(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                # With no folder to search, "python3" is the running interpreter.
                options["kernel_spec_manager"] = KernelSpecManager(kernel_dirs=[])
                if os.name == "posix":  # kernels that start together would race for ports
                    options |= {"transport": "ipc", "ip": f"{scratch}/k"}
                super().__init__(**options, connection_file=f"{scratch}/kernel.json")

        os.environ["IPYTHONDIR"] = scratch
        done = Path(scratch, "done.ipynb")
        options = {"kernel_name": "python3", "kernel_manager_class": Manager, "start_timeout": 600}
        try:
            papermill.execute_notebook(
                source, done, dict(parameters), progress_bar=False, **options
            )
        except papermill.PapermillExecutionError as error:
            raise InputError(
                f"{source}, cell {error.exec_count}: {error.ename}: {error.evalue}"
            ) from None
        draft.write_bytes(done.read_bytes())

"""What the workflow's scripts share: a log, errors without tracebacks, and their studies."""

import contextlib
import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from roadwave.errors import BreakdownError, InputError
from roadwave.studies.written import DIFFERS, read_verdicts

if TYPE_CHECKING:
    from roadwave.studies.plan import Plan


@contextlib.contextmanager
def logged(snakemake: Any) -> Iterator[None]:
    """Output and warnings go to the job's log. An error goes there and to the terminal."""
    with Path(snakemake.log[0]).open("w", encoding="utf-8") as log:
        warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=log)
        try:
            with contextlib.redirect_stdout(log):
                yield
        except Exception as error:
            is_ours = isinstance(error, InputError | BreakdownError)
            print(
                message := f"error: {error}" if is_ours else traceback.format_exc(), file=sys.stderr
            )
            print(message, file=log)
            sys.exit(1)


def plans_of(snakemake: Any) -> list["Plan"]:
    from roadwave.studies.plan import Plan

    params = snakemake.params
    return [Plan(path, snakemake.config, params.quick) for path in params.studies]


def insist(verdict_files: Iterable[str], report: str) -> None:
    """Fail if a verdict is not the one that its study expects."""
    lines = []
    for path in verdict_files:
        verdicts = read_verdicts(Path(path))
        items = {verdict.item for verdict in verdicts if verdict.unexpected()}
        for v in verdicts:
            if v.unexpected() or (v.item in items and v.kind == "number" and v.verdict == DIFFERS):
                lines.append(
                    f"  {v.paper}, {v.item}, {v.quantity}: {v.verdict} (published {v.published}, "
                    f"ours {v.ours}, tolerance {v.tolerance})"
                )
    if lines:
        raise InputError("\n".join([f"verdicts are not as expected; see {report}", *lines[:20]]))

"""Solve a batch of a study's runs."""

import time
from collections.abc import Collection

from roadwave.analysis.reading import save_result
from roadwave.files.sheets import write_sheet
from roadwave.simulation.run import simulate
from roadwave.studies.plan import Plan


def solve(plan: Plan, outputs: Collection[str], threads: int = 1) -> None:
    """Make these run files, and these files of timings."""
    ticks: list[float] = []

    def tick(_share: float) -> None:
        ticks.append(time.process_time())

    for run in plan.all_runs():
        if str(plan.run_file(run)) in outputs:
            # The clock starts after the first step, when nothing is left to compile.
            ticks.clear()
            result = simulate(run.case, threads=threads, progress=tick)
            save_result(result, plan.run_file(run))
            seconds = ticks[-1] - ticks[0]
            if str(plan.timing_file(run)) in outputs:
                write_sheet(plan.timing_file(run), ["seconds"], [[seconds]])
            print(f"{run.name}: {result.attrs['steps']:,} steps in {seconds:.3g} s", flush=True)

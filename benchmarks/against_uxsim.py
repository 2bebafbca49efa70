"""A grid for one hour against UXsim, which is another model: platoons that choose their routes."""

import time
from collections.abc import Iterator

from benchmarks.grids import JAM, LENGTH, SPEED, grid_case, links
from benchmarks.timing import Row, race, solver

SIDE = 16


def uxsim_seconds() -> float:
    """Of its simulation alone, with 6,400 trips across the grid."""
    from uxsim import World

    quiet = {
        "print_mode": 0,
        "save_mode": 0,
        "show_mode": 0,
        "vehicle_logging_timestep_interval": -1,
    }
    world = World(deltan=5, tmax=3600, random_seed=0, cpp=True, **quiet)
    for node in sorted({start for start, _ in links(SIDE)}):
        world.addNode(str(node), *node)
    for start, stop in links(SIDE):
        world.addLink(f"{start}{stop}", str(start), str(stop), LENGTH, SPEED, jam_density=JAM)
    for at in range(SIDE):
        for ends in (((at, 0), (SIDE - 1 - at, SIDE - 1)), ((0, at), (SIDE - 1, SIDE - 1 - at))):
            for start, stop in (ends, ends[::-1]):
                world.adddemand(str(start), str(stop), 0, 2500, volume=100)
    began = time.process_time()
    world.exec_simulation()
    return time.process_time() - began


def rows() -> Iterator[Row]:
    import uxsim  # noqa: F401

    ((ours, _),), theirs = race(solver(grid_case(SIDE))), min(uxsim_seconds() for _ in range(3))
    measured = f"{ours:.3g} s against {theirs:.3g}"
    yield Row(
        "LWR, 960 links, one hour", "UXsim in C++ (another model)", measured, theirs / ours, 1
    )

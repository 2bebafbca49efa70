"""Every kind of figure shows the result's numbers, under labels with its units."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import roadwave

EXAMPLE = Path(__file__).parents[1] / "examples" / "lane-drop.yaml"
SMALL = {"cells": 8, "time": {"end": 0.3, "outputs": 4}}
PATHS = {"roads.wide.path": [[0, 0], [2250, 0], [2250, 1750]]}
PATHS["roads.narrow.path"] = [[2250, 1750], [3250, 1750]]


def run(settings):
    return roadwave.simulate(roadwave.load_case(EXAMPLE, SMALL | settings))


@pytest.fixture(scope="module")
def plain():
    return run({})


@pytest.fixture(scope="module")
def mapped():
    return run(PATHS)


def test_profiles(plain):
    figure = roadwave.plot(plain, roads=["wide"], time=0.2)
    assert [axes.get_ylabel() for axes in figure.axes] == ["density (veh/km)", "velocity (km/h)"]
    assert figure.axes[1].get_xlabel() == "position x (km)"
    assert figure.legends[0].get_texts()[0].get_text() == "t = 0.2 h"
    x, density = figure.axes[0].lines[0].get_data()
    assert x == pytest.approx(np.arange(0.25, 4, 0.5))
    assert density == pytest.approx(plain.density.values[2, :8])


def test_diagram(plain):
    axes, bar = roadwave.plot(plain, kind="diagram", variable="flow", roads=["narrow"]).axes
    assert (axes.get_ylabel(), bar.get_ylabel()) == ("time t (h)", "flow (veh/h)")
    np.testing.assert_array_equal(axes.collections[0].get_array(), plain.flow[:, 8:])


def test_a_map_puts_each_cell_in_its_place(mapped):
    axes, bar = roadwave.plot(mapped).axes
    assert (axes.get_title(), bar.get_ylabel()) == (
        "Lane drop, t = 0.3 h",
        "density (veh/km per lane)",
    )
    middles = np.mean(axes.collections[0].get_segments(), axis=1)
    per_lane = mapped.density.values[-1] / np.repeat([2, 1], 8)
    for place, cell in [((250, 0), 0), ((2250, 1000), 6), ((2250, 1500), 7), ((3190, 1750), 15)]:
        nearest = np.linalg.norm(middles - place, axis=1).argmin()
        assert axes.collections[0].get_array()[nearest] == pytest.approx(per_lane[cell])
    (scale,) = axes.artists
    assert scale.txt_label.get_text() == "1 km"
    assert scale.size_bar.get_children()[0].get_width() == pytest.approx(1000)


def test_a_map_of_some_roads(mapped):
    axes, bar = roadwave.plot(mapped, kind="map", variable="speed", roads=["narrow"]).axes
    assert bar.get_ylabel() == "velocity (km/h)"
    assert axes.collections[0].get_array().tolist() == pytest.approx([90] * 8)


@pytest.mark.parametrize("kind", ["profiles", "map"])
def test_an_animation_has_a_frame_for_each_output(mapped, tmp_path, kind):
    roadwave.plot(mapped, tmp_path / "moving.gif", kind=kind)
    with Image.open(tmp_path / "moving.gif") as image:
        assert image.n_frames == 4


@pytest.mark.parametrize(
    ("kind", "suffix", "start"),
    [("profiles", "png", b"\x89PNG"), ("diagram", "pdf", b"%PDF"), ("map", "svg", b"<?xml")],
)
def test_the_command_repeats_byte_for_byte(mapped, tmp_path, command, kind, suffix, start):
    roadwave.save_result(mapped, tmp_path / "out.nc")
    paths = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for path in paths:
        done = command("plot", tmp_path / "out.nc", "-o", path, "--kind", kind)
        assert done.status == 0
    assert paths[0].read_bytes().startswith(start)
    assert paths[0].read_bytes() == paths[1].read_bytes()


def test_a_title_is_not_read_as_mathematics(tmp_path):
    roadwave.plot(run(PATHS | {"title": r"$\toll$ road"}), tmp_path / "map.svg")
    assert r"\toll" in (tmp_path / "map.svg").read_text()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("a.jpg", {}, "must end in"),
        ("a.png", {"kind": "map"}, r"add roads\.wide\.path"),
        ("a.png", {"kind": "animation"}, r"\.gif"),
        ("a.png", {"kind": "diagramm"}, "did you mean 'diagram'"),
        ("a.png", {"variable": "pressure"}, "is unknown"),
        ("a.png", {"roads": ["wid"]}, "did you mean 'wide'"),
        ("a.png", {"time": 0.12}, "the nearest is at 0.1"),
        ("a.gif", {"time": 0.1}, "drop --time"),
    ],
)
def test_bad_requests_leave_no_file(plain, tmp_path, name, options, message):
    with pytest.raises(roadwave.InputError, match=message):
        roadwave.plot(plain, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())

"""GMNS folders, made here, against what their tables say."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import roadwave
from roadwave.analysis.totals import vehicles_created

TOWN = Path(__file__).parents[1] / "examples" / "town"
NODES = "node_id,x_coord,y_coord\na,0,0\nb,1000,0\nc,2000,0\nd,1000,1000\n"
LINKS = "link_id,from_node_id,to_node_id,directed,length,lanes,capacity,free_speed,allowed_uses\n"
CONFIG = "long_length,speed,crs\nmeter,kph,32632\n"
FORK = "ab,a,b,1,1000,2\nbc,b,c,1,1000,3\nbd,b,d,1,1000,1\n"


@pytest.fixture
def folder(tmp_path):
    def write(links=FORK, **others):
        files = {"node": NODES, "link": LINKS + links, "config": CONFIG} | others
        for name, text in files.items():
            if text is not None:
                (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return tmp_path

    return write


def imported(path, **options):
    lines = []
    return roadwave.import_gmns(path, report=lines.append, **options), "\n".join(lines)


def test_the_command_writes_a_case_that_runs_and_prints_its_defaults(tmp_path, command):
    done = command("import", "gmns", TOWN, "-o", tmp_path / "town.yaml")
    assert done.status == 0
    printed = done.out
    for default in ("capacity", "jam density", "turning shares", "initial load", "inflow"):
        assert f"default {default}" in printed
    case = roadwave.load_case(tmp_path / "town.yaml")
    assert case == roadwave.import_gmns(TOWN)
    result = roadwave.simulate(case)
    assert abs(vehicles_created(result)).max() < 1e-9
    entered = (result.vehicles_in + result.entry_queue).sel(road="west road")[-1]
    assert entered == pytest.approx(0.3 * 2 * 1800, rel=1e-9)


def test_a_second_order_model_with_dg_settles_on_the_same_flows(folder):
    options = {"model": "greenberg", "duration": 0.2, "cell_length": 200}
    case = roadwave.import_gmns(folder(), settings={"scheme": "dg"}, **options)
    result = roadwave.simulate(case)
    assert abs(vehicles_created(result)).max() < 1e-9
    assert result.flow[-1].values == pytest.approx(np.repeat([1080, 810, 270], 5), rel=1e-4)


def test_the_town_link_by_link():
    case, notes = imported(TOWN)
    roads = case.roads
    assert "towpath" not in roads
    assert roads["west road reverse"].path == roads["west road"].path[::-1]
    assert (roads["west road"].x, roads["west road"].cells) == ((0, 0.715), 14)
    # The great circle along 0.01 degrees of the parallel at 50 degrees.
    assert np.ptp(roads["west road"].path, axis=0) == pytest.approx([0.7147, 0], abs=2e-4)
    assert roads["mill lane"].path[0] == roads["mill gate"].path[-1]
    assert roads["mill lane"].x[1] == pytest.approx(0.2229 + 0.1718 + 0.1949 + 0.2716, abs=3e-4)
    assert case.junctions["bridge"].turning["mill lane"] == {"east road": 1}
    assert case.junctions["market"].turning["west road"] == pytest.approx(
        {"high street": 15 / 39, "church street": 18 / 39, "farm track": 6 / 39}, abs=1e-4
    )
    assert roads["mill gate"].x == (0, 0.05)
    assert f"{14 / (30 / 3.6):.3g} s (1 road: 'mill gate')" in notes


def test_imperial_units_are_converted(folder):
    path = folder("ab,a,b,1,0.62,1,1900,55\n", config="long_length,speed\nmile,mph\n")
    road = roadwave.import_gmns(path).roads["ab"]
    assert (road.x[1], road.model["max_speed"]) == pytest.approx((0.99779, 88.514), rel=1e-5)


@pytest.mark.parametrize(
    ("crs", "nodes"), [(3735, "a,15e5,1e6\nb,1503281,1e6"), (4326, "a,-71,42\nb,-71,42.009")]
)
def test_feet_that_are_declared_as_miles_are_refused_with_the_mend(folder, crs, nodes):
    config, nodes = f"long_length,speed,crs\nmile,mph,{crs}\n", f"node_id,x_coord,y_coord\n{nodes}"
    path = folder("ab,a,b,1,3281\n", config=config, node=nodes)
    with pytest.raises(roadwave.InputError, match=r"declares miles.*pass --length-unit ft"):
        roadwave.import_gmns(path, path / "case.yaml")
    assert not (path / "case.yaml").exists()
    road = roadwave.import_gmns(path, length_unit="ft").roads["ab"]
    assert (road.x[1], np.ptp(road.path, axis=0).max()) == pytest.approx((1, 1), rel=1e-3)


def test_without_config_only_geographic_coordinates_tell_the_unit(folder, tmp_path):
    with pytest.raises(roadwave.InputError, match="pass --length-unit m"):
        roadwave.import_gmns(folder(config=None))
    shutil.copytree(TOWN, tmp_path / "town", ignore=shutil.ignore_patterns("config.csv"))
    case, notes = imported(tmp_path / "town")
    assert case.roads == roadwave.import_gmns(TOWN).roads
    assert "default length unit: kilometres" in notes


def test_a_network_without_coordinates_has_no_paths(folder):
    case, notes = imported(folder(node="node_id\na\nb\nc\nd\n"))
    assert [road.path for road in case.roads.values()] == [None] * 3
    assert "no map" in notes


def test_use_groups_and_closed_links(folder):
    links = "1,a,b,1,1000,1,,,motor\n2,b,c,1,1000,1,,,transit\n3,b,d,1,1000,0\n"
    groups = 'use_group,uses\nmotor,"private, bus"\nprivate,"sov, hov2"\ntransit,bus\n'
    path = folder(links, use_group=groups)
    assert list(roadwave.import_gmns(path).roads) == ["1"]
    assert list(roadwave.import_gmns(path, uses=["bus"]).roads) == ["1", "2"]


def test_a_source_feeds_each_of_its_links(folder):
    case, notes = imported(folder("bc,b,c,,1000,3\nbd,b,d,,1000,1\n"), inflow=0.5)
    assert [road.upstream.flow for road in case.roads.values()] == [2700, 900]
    assert "default directed" in notes


def test_u_turns_only_where_listed_or_where_nothing_else_leads_on(folder):
    two_way = "ab,a,b,0,1000\nbc,b,c,0,1000\n"
    case = roadwave.import_gmns(folder(two_way))
    assert list(case.junctions) == ["b"]
    assert case.junctions["b"].turning == {"ab": {"bc": 1}, "bc reverse": {"ab reverse": 1}}
    case = roadwave.import_gmns(folder("ab,a,b,0,1000\ncb,c,b,1,1000\n"))
    assert case.junctions["b"].incoming == ["ab", "cb"]
    case = roadwave.import_gmns(folder(two_way, movement="node_id,ib_link_id,ob_link_id\nc,bc,bc"))
    assert case.junctions["c"].outgoing == ["bc reverse"]


def test_a_link_that_no_movement_feeds_gets_no_inflow(folder):
    case = roadwave.import_gmns(folder(movement="node_id,ib_link_id,ob_link_id\nb,ab,bd\nb,ab,bd"))
    assert (case.junctions["b"].outgoing, case.roads["bc"].upstream) == (["bd"], "closed")


def test_a_self_loop_and_a_link_of_no_length_carry_the_traffic_on(folder):
    case = roadwave.import_gmns(folder("ab,a,b,1,1000\nloop,b,b,1,0\nbc,b,c,1,1000\n"))
    assert case.junctions["b"].turning["loop"] == {"bc": 1}
    assert roadwave.simulate(case).flow[-1, -1] == pytest.approx(540, rel=1e-6)


def test_a_slow_link_keeps_its_capacity(folder):
    case, notes = imported(folder("ab,a,b,1,1000,1,1800,10\n"), inflow=2)
    assert "raised" in notes
    assert roadwave.simulate(case).flow[-1].values == pytest.approx(1800, rel=1e-6)


def test_ids_stay_text(folder):
    names = ["007", "1e3", "no", "a: b #c", "*Straße", "two\nlines: 1"]
    path = folder("".join(f'"{name}",a,b,,1000\n' for name in names))
    roadwave.import_gmns(path, path / "case.yaml")
    assert list(roadwave.load_case(path / "case.yaml").roads) == names


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"link": None}, "has no link.csv"),
        ({"links": ""}, "no link that is open to cars"),
        ({"links": "ab,a,z,1,1000"}, "line 2, 'to_node_id': 'z' is not in node.csv"),
        ({"links": "ab,a,,1,1000"}, "line 2, 'to_node_id': is blank"),
        ({"links": FORK + "ab,a,b,1,1000"}, "line 5, 'link_id': 'ab' is on line 2 too"),
        ({"links": FORK + "x,a,b,1,far"}, "line 5, 'length': 'far'"),
        ({"links": "ab,a,b,1,-5"}, "line 2, 'length': -5 is negative"),
        ({"links": "ab,a,b,maybe,1000"}, "'directed': 'maybe' is unknown"),
        ({"links": "ab,a,b,1", "node": "node_id\na\nb"}, "'length': is unknown"),
        ({"link": "link_id,from_node_id,to_node_id,geometry\n1,a,b,POINT (0 0)"}, "must be WKT"),
        ({"config": "long_length\nfurlong"}, "'furlong' is no unit of length"),
        ({"movement": "node_id,ib_link_id,ob_link_id\nb,ab,zz"}, "'zz' is not in link.csv"),
        ({"movement": "node_id,ib_link_id,ob_link_id\nc,ab,bc"}, "does not touch node 'c'"),
    ],
)
def test_bad_tables(folder, files, message):
    path = folder(**files)
    with pytest.raises(roadwave.InputError, match=message):
        roadwave.import_gmns(path, path / "case.yaml")
    assert not (path / "case.yaml").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cell_length": 0}, "--cell-length"),
        ({"cell_length": 1e-5}, "over the limit"),
        ({"duration": float("nan")}, "--duration"),
        ({"initial_load": 30}, "--initial-load"),
        ({"model": "greenburg"}, "did you mean 'greenberg'"),
        ({"speed_unit": "km"}, "no unit of speed"),
    ],
)
def test_bad_options(folder, options, message):
    with pytest.raises(roadwave.InputError, match=message):
        roadwave.import_gmns(folder(), **options)


def test_the_output_may_not_be_a_table(folder):
    path = folder()
    with pytest.raises(roadwave.InputError, match="is also the input"):
        roadwave.import_gmns(path, path / "link.csv")

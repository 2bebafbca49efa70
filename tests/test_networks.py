"""Properties of the default solver on random networks, with loops and empty and jammed roads."""

import numpy as np
import pytest
from cases import (
    AW_RASCLE,
    GREENBERG,
    LWR,
    QUADRATIC,
    TRIANGULAR,
    final,
    imbalance,
    network,
    road,
    solve,
    vehicles,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

amounts = st.one_of(st.sampled_from([0.0, 1.0]), st.integers(0, 100).map(lambda n: n / 100))


@st.composite
def shares(draw, names):
    weights = draw(st.lists(st.integers(0, 4), min_size=len(names), max_size=len(names)))
    weights = weights if any(weights) else [1] * len(names)
    return {name: weight / sum(weights) for name, weight in zip(names, weights, strict=True)}


@st.composite
def networks(draw, model, scheme):
    """Roads between random nodes. An end whose node has no way in, or none out, is closed."""
    nodes = st.integers(0, draw(st.integers(0, 3)))
    links = dict(zip("abcdefgh", draw(st.lists(st.tuples(nodes, nodes), min_size=2)), strict=False))
    roads, junctions = {}, {}
    for name in links:
        initial = draw(amounts) if model["name"] == "lwr" else (draw(amounts), draw(amounts))
        roads[name] = road(initial, draw(st.integers(1, 6)), (0, draw(st.sampled_from([1, 1.7]))))
    for node in range(4):
        incoming = [name for name, link in links.items() if link[1] == node]
        outgoing = [name for name, link in links.items() if link[0] == node]
        if not (incoming and outgoing):
            for name in incoming + outgoing:
                roads[name]["downstream" if incoming else "upstream"] = "closed"
            continue
        shape = len(incoming), len(outgoing)
        rules = ["general"] + ["garavello-piccoli"] * (max(shape) <= 2)
        junctions[f"j{node}"] = {
            "incoming": incoming,
            "outgoing": outgoing,
            "turning": {name: draw(shares(outgoing)) for name in incoming},
            "priority": draw(st.none() | shares(incoming)),
            "rule": draw(st.sampled_from(rules + ["haut-bastin"] * (min(shape) == 1))),
        }
    return network(model, scheme, roads, junctions, end=3, outputs=7)


def passed(result, junction):
    """The vehicles so far that each incoming arm has sent, and each outgoing arm received."""
    sent = result["vehicles_out"][-1].sel(road=junction["incoming"]).values
    return sent, result["vehicles_in"][-1].sel(road=junction["outgoing"]).values


def turning(junction):
    """(incoming, outgoing)."""
    return np.array([list(row.values()) for row in junction["turning"].values()])


@pytest.mark.parametrize("scheme", ["godunov", "muscl", "dg"])
@pytest.mark.parametrize("model", [LWR, TRIANGULAR, AW_RASCLE, QUADRATIC, GREENBERG], ids=str)
@settings(max_examples=30)
@given(st.data())
def test_vehicles_are_conserved_turn_as_told_and_stay_admissible(model, scheme, data):
    case = data.draw(networks(model, scheme))
    result = solve(case)
    assert np.ptp(vehicles(result).sum(axis=1)) < 1e-12 and imbalance(result) < 1e-12
    for junction in case["junctions"].values():
        sent, received = passed(result, junction)
        assert received == approx(sent @ turning(junction), abs=1e-12)
    assert result["density"].min() >= -1e-12
    assert np.isfinite(result["velocity"]).all()
    if model["name"] == "lwr":
        assert result["density"].max() <= 1 + 1e-12
    if model is not GREENBERG:
        assert result["flow"].min() >= -1e-10


def offers(case, junction, sent, gamma):
    """Demands and supplies from the flow density (w - density^gamma); LWR has w = 1."""

    def state(name):
        initial = case["roads"][name]["initial"]
        return initial["density"], initial.get("velocity", 1 - initial["density"])

    def flow(density, w):
        return density * (w - density**gamma)

    def sonic(w):
        return (w / (gamma + 1)) ** (1 / gamma)

    density, velocity = np.transpose([state(name) for name in junction["incoming"]])
    w = velocity + density**gamma
    demands, supplies = flow(np.minimum(density, sonic(w)), w), []
    resets = junction["rule"] == "garavello-piccoli" and turning(junction).size > 1
    for name, parts in zip(
        junction["outgoing"], (sent[:, None] * turning(junction)).T, strict=True
    ):
        mixed = 1.0 if resets or parts.sum() < 1e-14 else parts @ w / parts.sum()
        density, velocity = state(name)
        middle = max(mixed - velocity, 0) ** (1 / gamma) if density else 0.0
        supplies.append(flow(max(middle, sonic(mixed)), mixed))
    return demands, np.array(supplies)


@pytest.mark.parametrize(("model", "gamma"), [(LWR, 1), (AW_RASCLE, 1), (QUADRATIC, 2)])
@settings(max_examples=100)
@given(st.data())
def test_no_demand_or_supply_is_exceeded_and_none_is_wasted(model, gamma, data):
    case, dt = data.draw(networks(model, "godunov")), 2**-10
    result = solve(case, {"time": {"end": dt}})
    for junction in case["junctions"].values():
        sent, received = (count / dt for count in passed(result, junction))
        demands, supplies = offers(case, junction, sent, gamma)
        assert (sent >= 0).all() and (sent <= demands + 1e-12).all()
        assert (received <= supplies + 1e-12).all()
        if junction["rule"] == "general":
            full = (received >= supplies - 1e-9) | (received < 1e-14) * (model is not LWR)
            blocked = turning(junction) @ full > 0
            assert (blocked | (sent >= demands - 1e-12)).all()


def test_an_empty_road_ahead_takes_all_that_comes():
    """However slow the drivers elsewhere, nobody stands on it to hold the flow back."""
    roads = {"a": road((0.3, 0.9), 10), "b": road(0, 10), "slow": road((0.1, 0.0), 10)}
    case = network(AW_RASCLE, "godunov", roads, {"j": {"incoming": ["a"], "outgoing": ["b"]}})
    assert final(solve(case), "vehicles_in")[1] == approx(0.5 * 0.27, rel=1e-12)

import json
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from bkt_md.comparison import repeats as running
from bkt_md.comparison.repeats import run_comparison
from bkt_md.comparison.trajectory_or_system import Recorded
from bkt_md.errors import InputError
from bkt_md.frames import Block, Frames
from bkt_md.protocol.reading import build_protocol, read_protocol
from bkt_md.protocol.runner import run_protocol
from bkt_md.report.samplers import tables
from bkt_md.schema.compare import CompareSection
from bkt_md.schema.sampling import ProductSource
from bkt_md.space import Axis, Space
from bkt_md.transport.protocol_sources import draw_prescribed

PROTOCOLS = Path(__file__).parents[2] / "protocols"
SYSTEMS = [
    "ou", "ou-10d", "double-well", "four-wells", "nine-wells", "double-well-10d",
    "double-well-10d-coupled", "product-10d", "product-50d", "regimes", "clt",
]  # fmt: skip
SMALL = {"points": 41, "centres": 6, "degree": 6, "rank": 6}


def two_basins(count=4000, runs=()):
    rng = np.random.default_rng(0)
    values = rng.normal(0, 0.4, (count, 2)) + rng.choice([-0.9, 0.9], (count, 1), p=[0.3, 0.7])
    return Frames(values, Space.torus(["phi", "psi"]), runs)


def on_frames(**changes):
    given = {"data": {"files": ["unread.npz"]}, "spectrum": {"bandwidth": 0.25}}
    return build_protocol(changes, given | {"sampling": {"particles": 200, "seed": 0}})


def on_a_line(**changes):
    samplers = [{"name": "S"}, {"name": "P", "regime": "P"}]
    small = {"sampling.particles": 200, "sampling.step": 0.1, "compare.samplers": samplers}
    small |= {"compare.repeats": 3, "compare.sweeps": [{"over": "rank", "values": [20, 40]}]}
    return read_protocol(PROTOCOLS / "regimes.yaml", small | changes)


def distances(result):
    return [row.scores["sliced_w2_target"].tolist() for row in result.rows]


def scaled_down(name, **changes):
    """Every sampler and sweep of a shipped protocol, with small numbers."""
    given = read_protocol(PROTOCOLS / f"{name}.yaml", changes).model_dump(mode="json")
    compare, system = given["compare"], given["data"]["system"]
    given["sampling"] |= {"particles": 200, "step": given["sampling"]["step"] and 0.1}
    compare |= {"repeats": 1, "directions": 8}
    if system:
        system |= {"frames": 6000, "chains": 30, "equilibration": 3}
        system["dimension"] = system["dimension"] and min(system["dimension"], 4)
    for owner in [given, *compare["samplers"]]:
        spectrum = owner["spectrum"] or {}
        spectrum |= {key: min(spectrum[key], SMALL[key]) for key in SMALL if spectrum.get(key)}
        spectrum |= {"width": None} if spectrum else {}
        if spectrum.get("bandwidth"):
            spectrum["bandwidth"] = 0.2
    for sampler in compare["samplers"]:
        sampler["step"] = sampler["step"] and 0.1
        sampler["select"] = sampler["select"] and {"modes": 4, "draws": 1000}
    for sweep in compare["sweeps"]:
        sweep["values"] = {"frames": [3000], "rank": [3]}.get(sweep["over"], sweep["values"][:1])
        sweep["samplers"] = sweep["samplers"] or [compare["samplers"][0]["name"]]
    return build_protocol({}, given)


@pytest.mark.parametrize("name", SYSTEMS)
def test_every_system_runs_and_its_first_sampler_nears_the_law(name, tmp_path):
    protocol = scaled_down(name)
    result = run_comparison(protocol, None, tmp_path)
    main = [row for row in result.rows if row.sweep is None]
    assert [row.sampler for row in main[:-1]] == [each.name for each in protocol.compare.samplers]
    assert len(result.samples) == 200
    assert main[0].mean("sliced_w2_target") < 0.25  # The sources start 0.35 to 1.6 away.
    assert {row.sweep for row in result.rows} == {None, *(s.over for s in protocol.compare.sweeps)}


def test_the_alanine_protocol_runs(tmp_path):
    values = two_basins().values + np.array([-2.2, 1.7])
    result = run_comparison(
        scaled_down("alanine-compare"), Frames(values, two_basins().space), tmp_path
    )
    start, *_, end = result.rows[0].mean("flow_sliced_w2_target")
    assert end < start / 4
    assert result.rows[0].times == (0, 0.1, 1, 4, 8)


def test_a_system_writes_its_samples_tables_and_figures(tmp_path, visit):
    changes = {"compare.variances": True, "spectrum.rank": 20, "compare.samplers.1.name": "$<P>$"}
    sweeps = {"compare.sweeps": [{"over": "horizon", "values": [1, 6]}]}
    run_protocol(on_a_line(**changes, **sweeps), tmp_path)
    values = np.load(tmp_path / "samples.npz")["values"]
    assert stats.kstest(values[:, 0], "norm").pvalue > 0.2
    rows = json.loads((tmp_path / "results.json").read_text())["comparison"]["rows"]
    at_one = next(row for row in rows if row["value"] == 1)["scores"]["sliced_w2_target"]
    assert at_one["mean"] == pytest.approx(np.hypot(1.5 / np.e, 0.052), abs=0.04)  # the exact flow
    assert "$<P>$" in visit(tmp_path).inner_text("main")
    figures = {path.stem.removeprefix("comparison") for path in tmp_path.glob("figures/*.png")}
    assert figures == {"", "-samples", "-flow", "-horizon", "-variances"}


def test_the_default_comparison_has_every_method_and_names_its_winner(tmp_path):
    result = run_comparison(on_frames(compare={"repeats": 2}), two_basins(), tmp_path)
    errors = {row.method: row.mean("sliced_w2_target") for row in reversed(result.rows)}
    assert set(errors) == {"bkt", "lawgd", "kde", "frames", "jitter", "sobol", "reference"}
    assert max(errors["bkt"], errors["lawgd"], errors["sobol"]) < errors["reference"]
    starts = [row.scores["flow_sliced_w2_target"][:, 0] for row in result.rows if row.times]
    np.testing.assert_allclose(starts, [starts[0]] * 4)
    assert starts[0][0] != starts[0][1]


def test_the_verdict_says_so_when_a_rival_wins(tmp_path):
    samplers = [{"name": "BKT"}, {"name": "Sobol", "method": "sobol"}]
    source = {"kind": "gaussian", "mean": [1, 1], "covariance": [[0.1, 0], [0, 0.1]]}
    changes = {"sampling.horizon": 0.1, "sampling.source": source, "compare.samplers": samplers}
    verdict = tables.verdict(run_comparison(on_frames(**changes), two_basins(), tmp_path).rows)
    assert verdict.startswith("Nearest to the target: Sobol")
    assert "in 3 of 3 paired repeats" in verdict


@pytest.mark.parametrize(
    ("runs", "held"),
    [((), [*range(30, 40), *range(70, 80), *range(110, 120), *range(150, 160)]),
     ((60, 50, 50), range(110, 160))],
)  # fmt: skip
def test_held_out_frames_are_other_runs_or_else_late_stretches(runs, held):
    frames = two_basins(160, runs)
    subject = Recorded.of(frames, CompareSection(), 0.2, np.random.default_rng(0))
    assert (subject.unseen.values == frames.values[held]).all()
    assert (subject.fitted.values == np.delete(frames.values, held, axis=0)).all()


def test_one_block_of_many_is_compared_by_name(tmp_path):
    values = np.hstack([two_basins().values, two_basins().values[:, :1]])
    frames = Frames(values, Space.torus("abc"), blocks=(Block("A", (0, 1)), Block("B", (2,))))
    result = run_comparison(on_frames(compare={"block": "B", "repeats": 1}), frames, tmp_path)
    assert result.space.names == ("c",)
    assert result.rows[0].mean("sliced_w2_target") < result.rows[-1].mean("sliced_w2_target")


def test_an_interrupted_run_resumes_and_ends_the_same(tmp_path, monkeypatch):
    whole = run_comparison(on_a_line(), None, tmp_path / "whole")
    real, asked = running.run_repeat, []

    def interrupted(job, number):
        asked.append(number)
        if asked == [0, 1, 2]:
            raise KeyboardInterrupt
        return real(job, number)

    monkeypatch.setattr(running, "run_repeat", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run_comparison(on_a_line(), None, tmp_path)
    resumed = run_comparison(on_a_line(), None, tmp_path)
    assert asked[3:] == [2, 0]  # The first is drawn again, for its samples.
    assert distances(resumed) == distances(whole)
    assert (resumed.samples.values == whole.samples.values).all()
    assert distances(
        run_comparison(on_a_line(**{"sampling.seed": 2}), None, tmp_path)
    ) != distances(whole)


def test_repeats_are_not_resumed_against_another_target(tmp_path):
    def errors(bandwidth, folder):
        sampler = {"name": "Jitter", "method": "jitter", "spectrum": {"bandwidth": 0.3}}
        changes = {
            "spectrum.bandwidth": bandwidth,
            "compare": {"samplers": [sampler], "repeats": 1},
        }
        return distances(run_comparison(on_frames(**changes), two_basins(), tmp_path / folder))

    assert errors(0.25, "same") != errors(1.0, "same") == errors(1.0, "fresh")


def test_repeats_in_another_process_give_the_same_scores(tmp_path):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        remote = run_comparison(on_a_line(), None, tmp_path / "remote", pool)
    assert distances(remote) == distances(run_comparison(on_a_line(), None, tmp_path))


def test_a_product_source_has_the_stated_shapes():
    factors = [{"shape": "bump", "centre": 1, "width": 0.6}]
    factors.append({"shape": "normal", "centre": 0, "width": 0.5})
    space = Space(tuple(Axis.interval(name) for name in "xyz"))
    source = ProductSource(kind="product", factors=factors)
    points = draw_prescribed(source, space, 1 << 14, np.random.default_rng(0))
    assert points.mean(axis=0) == pytest.approx([1, 0, 0], abs=1e-3)
    bump_variance = 0.6**2 * (1 / 3 - 2 / np.pi**2)
    assert points.var(axis=0) == pytest.approx([bump_variance, 0.25, 0.25], rel=0.01)


@pytest.mark.parametrize(
    ("compare", "message"),
    [
        ({"samplers": [{"name": "a"}, {"name": "a"}]}, "name 'a' is taken"),
        ({"samplers": [{"name": "a", "method": "kde", "regime": "P"}]}, "`regime` is for"),
        ({"samplers": [{"name": "a", "regime": "I"}]}, "needs a `spectrum.rank`"),
        ({"samplers": [{"name": "a", "step": 0.1}]}, "too fast for a fixed `step`"),
        ({"samplers": [{"name": "a", "pooled": True}]}, "need a `data.system`"),
        ({"samplers": [{"name": "a", "spectrum": {"dictionary": "hermite", "rank": 3}}]}, "exact"),
        ({"sweeps": [{"over": "rank", "values": [2.5]}]}, "whole numbers"),
        ({"sweeps": [{"over": "rank", "values": [2], "samplers": ["BTK"]}]}, "mean 'BKT'"),
        ({"sweeps": [{"over": "coupling", "values": [1]}]}, "has a coupling"),
        ({"block": "ALA9"}, "no 'ALA9'"),
        ({"held_out": 0.9999}, "Too few frames"),
    ],
)
def test_a_comparison_that_makes_no_sense_is_refused(compare, message, tmp_path):
    with pytest.raises(InputError, match=message):
        run_comparison(on_frames(compare=compare), two_basins(), tmp_path)


def test_unlike_coordinates_are_not_pooled(tmp_path):
    protocol = scaled_down("product-10d", **{"data.system.coupling": 0.5})
    with pytest.raises(InputError, match="identical blocks"):
        run_comparison(protocol, None, tmp_path)

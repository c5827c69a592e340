"""The `compare` step: run several samplers on the same data, and score them."""

from bkt_md.comparison import run_comparison
from bkt_md.frames import Frames
from bkt_md.protocol.steps import Context, Contribution
from bkt_md.protocol.steps.interface import REPEATS
from bkt_md.report import wording
from bkt_md.report.samplers import ComparisonReport
from bkt_md.schema import Protocol


def run(protocol: Protocol, frames: Frames | None, context: Context) -> Contribution:
    """Compare the samplers on `frames`, or without frames on the protocol's model system."""
    scores = run_comparison(protocol, frames, context.folder / REPEATS, context.executor)
    comparison = ComparisonReport(**vars(scores))
    own_samples = {"surrogate": scores.surrogate, "samples": scores.samples}
    assert protocol.compare is not None
    repeats = wording.counted(protocol.compare.repeats, "repeat")
    *names, _ = (row.sampler for row in scores.rows if not row.sweep)  # The last samples directly.
    return Contribution(
        comparison,
        {"comparison": comparison.to_json()},
        title="Samplers compared",
        sections=comparison.sections(),
        summary=comparison.table(),
        outcome={"comparison": comparison} | (own_samples if frames is None else {}),
        methods=f"The samplers {', '.join(names)} were compared with direct sampling by the sliced "
        f"Wasserstein distance, in {repeats} from the seed {protocol.sampling.seed}. BKT is "
        "Backward Kolmogorov Transport [@bkt].",
    )

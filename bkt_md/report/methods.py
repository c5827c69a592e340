"""The paragraph of `methods.md`: what was done to the inputs, in sentences for a paper.

Each step gives its own sentences. They cite a work by its key in `REFERENCES`, as `[@mbar]`.
"""

import re
from collections.abc import Iterable, Sequence
from importlib import metadata
from typing import TYPE_CHECKING

from bkt_md import __version__
from bkt_md.frames import Frames
from bkt_md.notebook import short_list
from bkt_md.notices import Notice
from bkt_md.report import wording
from bkt_md.schema.simulate import SimulateSection

if TYPE_CHECKING:
    from bkt_md.analysis.difference import Difference
    from bkt_md.analysis.protein.summary import Protein
    from bkt_md.analysis.results import Results
    from bkt_md.analysis.states import States

REFERENCES = {
    "bkt": "Y. Xu and I. Ishikawa, Backward Kolmogorov Transport: Sampling Invariant Laws of "
    "Reversible Diffusions from Trajectory Data.",
    "mdtraj": "R. T. McGibbon et al., Biophys. J. 109, 1528 (2015). doi:10.1016/j.bpj.2015.08.015",
    "openmm": "P. Eastman et al., PLoS Comput. Biol. 13, e1005659 (2017). "
    "doi:10.1371/journal.pcbi.1005659",
    "amber99sbildn": "K. Lindorff-Larsen et al., Proteins 78, 1950 (2010). doi:10.1002/prot.22711",
    "amber03": "Y. Duan et al., J. Comput. Chem. 24, 1999 (2003). doi:10.1002/jcc.10349",
    "amber14": "J. A. Maier et al., J. Chem. Theory Comput. 11, 3696 (2015). "
    "doi:10.1021/acs.jctc.5b00255",
    "obc": "A. Onufriev, D. Bashford and D. A. Case, Proteins 55, 383 (2004). "
    "doi:10.1002/prot.20033",
    "mbar": "M. R. Shirts and J. D. Chodera, J. Chem. Phys. 129, 124105 (2008). "
    "doi:10.1063/1.2978177",
    "dssp": "W. Kabsch and C. Sander, Biopolymers 22, 2577 (1983). doi:10.1002/bip.360221211",
    "molprobity": "C. J. Williams et al., Protein Sci. 27, 293 (2018). doi:10.1002/pro.3330",
    "tica": "G. Pérez-Hernández et al., J. Chem. Phys. 139, 015102 (2013). doi:10.1063/1.4811489",
    "cores": "C. Schütte et al., J. Chem. Phys. 134, 204105 (2011). doi:10.1063/1.3590108",
    "deeptime": "M. Hoffmann et al., Mach. Learn.: Sci. Technol. 3, 015009 (2022). "
    "doi:10.1088/2632-2153/ac3de0",
    "pcca": "S. Röblitz and M. Weber, Adv. Data Anal. Classif. 7, 147 (2013). "
    "doi:10.1007/s11634-013-0134-6",
    "fdr": "Y. Benjamini and Y. Hochberg, J. R. Stat. Soc. B 57, 289 (1995). "
    "doi:10.1111/j.2517-6161.1995.tb02031.x",
    "Bax2007": "B. Vögeli, J. Ying, A. Grishaev and A. Bax, J. Am. Chem. Soc. 129, 9377 (2007).",
    "Bax1997": "J.-S. Hu and A. Bax, J. Am. Chem. Soc. 119, 6360 (1997).",
    "Ruterjans1999": "J. M. Schmidt, M. Blümel, F. Löhr and H. Rüterjans, J. Biomol. NMR 14, 1 "
    "(1999).",
}
_CITATION = re.compile(rf"\[@({'|'.join(REFERENCES)})\]")
_MARKUP = re.compile(r"\*|<(?=[A-Za-z/!])|\](?=\()")  # what Markdown would act on in users' names
_COUNTS = re.compile(r"^\d+ runs?, \d+ frames(; )?")  # which the first sentence already gives
_INTERVALS = (
    "Intervals are 95% confidence intervals from Student's t. They allow for correlation in time: "
    "the variance was estimated from the low-frequency end of each run's power spectrum and, with "
    "several runs, from the scatter between them."
)


def document(sentences: Iterable[str], warnings: Sequence[Notice]) -> str:
    """Join sentences into the text of `methods.md`, with numbered references and any warnings."""
    opening = f"The analysis used bkt_md {__version__}."
    paragraph = " ".join(dict.fromkeys(filter(None, [opening, *sentences])))
    cited = list(dict.fromkeys(_CITATION.findall(paragraph)))
    paragraph = _CITATION.sub(lambda key: f"[{cited.index(key[1]) + 1}]", paragraph)
    parts = ["# Methods", _MARKUP.sub(r"\\\g<0>", wording.printable(paragraph))]
    if cited:
        entries = [f"{number}. {REFERENCES[key]}" for number, key in enumerate(cited, 1)]
        parts += ["## References", "\n".join(entries)]
    if codes := dict.fromkeys(f"`{each.code}`" for each in warnings):
        advice = f"This result has warnings, which report.html explains: {', '.join(codes)}."
        parts += ["## Before you publish", advice]
    return "\n\n".join(parts) + "\n"


def simulation(settings: SimulateSection) -> str:
    """Say how the frames were simulated."""
    solvent = "OBC II implicit solvent [@obc]" if settings.solvent == "implicit" else "vacuum"
    peptide = f"The peptide {settings.sequence}, capped with ACE and NME,"
    text = (
        f"{peptide if settings.sequence else 'The molecule'} was simulated with OpenMM "
        f"{metadata.version('openmm')} [@openmm] and the {settings.force_field} force field "
        f"[@{settings.force_field}] in {solvent}, by Langevin dynamics at "
        f"{settings.temperature:g} K with a time step of {settings.step_fs:g} fs and a "
        f"friction of {settings.friction_per_ps:g}/ps, after {settings.equilibration_ps:g} ps of "
        "equilibration. Hydrogens had a mass of 3 Da, and their bonds were constrained."
    )
    if settings.flatten:
        text += " A static bias, fitted in preliminary rounds, flattened the free energy."
    if settings.jumps:
        text += f" Every {settings.jumps.every_steps} steps, new torsion angles were proposed, "
        text += "and accepted by the Metropolis-Hastings rule."
    if settings.until_width:
        text += " Sampling was set to stop once no population's 95% interval was wider than "
        text += (
            f"{100 * settings.until_width:g} percentage points, or at {settings.length_ns:g} ns."
        )
    return text


def inputs(frames: Frames, subject: str = "The data") -> str:
    """Say how many frames there are, of which variables, and how they were chosen and weighted."""
    text = f"{subject} were {wording.extent(frames)}"
    if frames.time_step:
        text += f", {frames.time_step:,.9g} ps apart"
    if frames.temperature:
        text += f", analysed at {frames.temperature:g} K"
    count = wording.counted(len(frames.names), "variable")
    text += f", with {count} ({short_list(frames.names)})."
    for name in frames.names:
        if name in frames.inferred:
            text += f" The variable {name} is {frames.inferred[name]}."
    for topic in ("runs", "skip", "state"):
        if said := _COUNTS.sub("", frames.inferred.get(topic, "")):
            text += f" Frames used: {said}."
    if frames.log_weights is not None:
        text += f" The frames were reweighted ({frames.inferred.get('weights', 'as given')})"
        text += " [@mbar]" if frames.multistate else ""
        text += f", which leaves {frames.kish_size:,.0f} effective frames (Kish)."
    return text


def populations(results: "Results", seed: int | None, karplus: str) -> str:
    """Say how the populations, any new samples and any couplings were computed."""
    blocks = results.blocks
    sentences = [
        "The population of a basin is its share of the frames' weight, and its free energy is "
        "−kT ln(population / largest population).",
        wording.basin_methods(blocks).replace("Your own", "User-defined"),
        _INTERVALS,
    ]
    if doubtful := [block.name for block in blocks if block.populations.is_doubtful]:
        noun = wording.block_noun(results.frames)
        which = f" for {len(doubtful)} of the {len(blocks)} {noun}s ({short_list(doubtful)})"
        sentences.append(f"Convergence is in doubt{which if len(blocks) > 1 else ''}.")
    widths = (wording.point(each.space, each.bandwidth * each.space.scales) for each in blocks)
    distinct = list(dict.fromkeys(", ".join(widths).split(", ")))
    sentences.append(
        "Free-energy surfaces, but not populations, were smoothed with a Gaussian of standard "
        f"deviation {short_list(distinct)}."
    )
    if results.sample_count:
        sentences.append(
            f"From that smoothed distribution, {wording.counted(results.sample_count, 'sample')} "
            f"were drawn by Backward Kolmogorov Transport [@bkt], with the seed {seed}; they play "
            "no part in the populations or their intervals."
        )
    if observed := results.observed:
        kinds = dict.fromkeys(pair.coupling for pair in observed.pairs)
        cited = [f"{kind} [@{karplus if kind == 'HN-HA' else 'Bax2007'}]" for kind in kinds]
        count = wording.counted(len(observed.pairs), "measured value")
        sentences.append(
            "Three-bond couplings were averaged over the frames with Karplus relations "
            f"({short_list(cited)}), "
            f"and compared with {count} (RMSD {observed.rmsd:.2f} Hz; reduced "
            f"χ² {observed.reduced_chi2:.2f}, counting the errors of sampling, experiment and the "
            "relation)."
        )
    return " ".join(sentences)


def protein(*sides: "Protein") -> str:
    """Say what was measured on a protein's atoms, in one ensemble or in two that were compared."""
    measures = sides[0].series.measures
    text = f"The protein was described by {'; '.join(measures.notes)}; and the RMSF of each CA "
    text += "about its mean position, after the fit of the RMSD."
    if all(side.series.measures.assigned for side in sides):
        counts = " and ".join(f"{len(side.series.classes):,}" for side in sides)
        text += " Secondary structure was assigned by DSSP [@dssp] in MDTraj "
        text += f"{metadata.version('mdtraj')} [@mdtraj], on {counts} frames."
    if len(sides) > 1:
        text += " These quantities were compared by Welch's test, at the same false discovery rate."
    elif shares := sides[0].molprobity:
        found = short_list([f"{share.value:.1%} {name}" for name, share in shares.items()])
        text += " By MolProbity's Top8000 Ramachandran contours [@molprobity], the residues in "
        text += f"{len(sides[0].series.verdicts):,} frames were {found}."
    return text


def difference(found: "Difference") -> str:
    """Say how two ensembles were compared."""
    (first, second), noun = found.labels, wording.block_noun(found.sides[0])
    return (
        f"{inputs(found.sides[1], f'These data ({first}) were compared with {second}, which')} "
        f"Each {noun} ({len(found)} in all) was given one test of its basins' "
        "populations and of the means and widths within them, and the false discovery rate was "
        f"held at {100 * found.false_discovery_rate:g}% [@fdr]; "
        f"{sum(block.differs for block in found)} differed. The two sides count as the same if "
        f"they agree within {100 * found.margin:g} percentage points and {found.angle_margin:g}°. "
        f"{_INTERVALS}"
    )


def states(found: "States") -> str:
    """Say how the metastable states and their kinetics were found."""
    from bkt_md.analysis.states.warnings import duration

    choices, cells = found.choices, found.choices.microstates
    coordinates = wording.counted(cells.dimensions, "principal component")
    if choices.tica_lag:
        coordinates = wording.counted(cells.dimensions, "TICA coordinate")
        coordinates += f" [@tica] (lag {duration(choices.tica_lag, unit=found.unit)}; deeptime "
        coordinates += f"{metadata.version('deeptime')} [@deeptime])"
    text = f"The frames were projected on {coordinates} and clustered by k-means into "
    text += f"{cells.cells} microstates, which were joined into "
    text += f"{wording.counted(len(found), 'state')} by PCCA+ [@pcca]."
    if found.kinetics and found.lag:
        text += " Timescales and mean first-passage times come from a core-set Markov model "
        text += f"[@cores] at a lag of {duration(found.lag, unit=found.unit)}."
    return f"{text} Populations are shares of the frames' weight. {_INTERVALS}"

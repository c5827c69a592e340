"""Warnings about umbrella windows and runs at several temperatures."""

from bkt_md.notices.notice import NoticeType

POOR_OVERLAP = NoticeType(
    "poor-overlap",
    meaning="Two neighbouring windows or temperatures hardly overlap. It says where to add one.",
    finding="{gaps}",
)
TRAPPED_WINDOW = NoticeType(
    "trapped-window",
    meaning="A window never reaches values of an angle that its neighbour often has where they "
    "overlap. The intervals cannot allow for that. It is checked for up to six angles.",
    finding="{window} never comes near {angle} = {degrees:.0f}°, where its neighbour {neighbour} "
    "often is when the two overlap.{likewise} Free energies across a trapped window can be wrong "
    "by more than their intervals.",
    cure="Run it for longer, let neighbours swap, or restrain that angle too.",
)
DOUBTFUL_SPRINGS = NoticeType(
    "doubtful-springs",
    meaning="The widths of the windows do not fit their springs.",
    finding="{where}: {misfit}.",
    cure="{cure}",
)
WINDOWS_REVERSED = NoticeType(
    "windows-reversed",
    meaning="A window lies beyond one with a higher centre.",
    finding="{one} lies higher in {variable} than {other}, though its centre is lower.",
    cure="Check their centres. If those are right, one is stuck, and needs a longer run.",
)
UNSETTLED_WINDOWS = NoticeType(
    "unsettled-windows",
    meaning="Windows begin over six of their widths from where they settle.",
    finding="{count} of the {total} windows begin far from where they settle ({windows}), and "
    "those first frames distort the free energies.",
    cure="Drop them with `--skip {skip}`.",
)
SORT_BY_WINDOW = (
    "Sort the frames by window first, as NAMD's sortreplicas does, or give files that hold each "
    "frame's centre (outputCenters in Colvars)."
)
FOLLOWS_REPLICAS = NoticeType(
    "follows-replicas",
    meaning="Two windows lie in each other's place for long stretches, as after a swap.",
    finding="{one} and {other} trade places for long stretches, so the files seem to follow "
    "replicas and not windows, and the weights are then wrong.",
    cure=f"{SORT_BY_WINDOW} If the windows never swapped, these two need longer runs.",
)
SOLUTE_TEMPERING = (
    "If the runs differ in their Hamiltonians, as in solute tempering (REST2), only the unscaled "
    "run is usable: give that file alone as the input."
)
DOUBTFUL_ENERGIES = NoticeType(
    "doubtful-energies",
    meaning="The mean energy does not rise with temperature as its fluctuations demand. That "
    "happens under Berendsen's thermostat, and if the runs differ in their Hamiltonians.",
    finding="{where}: the mean potential energy rises {ratio:.2g} times as fast with temperature "
    "as its fluctuations demand.",
    cure=f"{SOLUTE_TEMPERING} Otherwise check the temperatures and the unit, and that the "
    "thermostat is canonical, which Berendsen's is not. Drop an unsettled start with --skip.",
)
FEW_ROUND_TRIPS = NoticeType(
    "few-round-trips",
    meaning="The replicas made fewer than ten trips from the coldest temperature to the hottest "
    "and back. Counting them needs a column `replica`.",
    finding="The replicas made {trips} round trips between the lowest and the highest temperature, "
    "so what the hot ones find seldom reaches the cold ones.",
    cure="Run longer, or swap more often.",
)
STATES_IGNORED = NoticeType(
    "bias-ignored",
    meaning="Windows or runs at several temperatures were pooled with `--weights none`.",
    finding="The runs of {where} count alike, so the populations are those of the restraints and "
    "temperatures together.",
    cure="To weight them, leave out --weights.",
)
OTHER_PULL_COORDINATES = NoticeType(
    "bias-ignored",
    meaning="A pull coordinate of GROMACS exerts a force, and is not a window's umbrella.",
    finding="The weights undo only the windows' umbrellas. The populations still feel pull "
    "coordinate {numbers}, which is taken to be the same in all windows.",
)
BIAS_BESIDE_RESTRAINTS = NoticeType(
    "bias-ignored",
    meaning="Windows or replicas have a further bias, which MBAR does not undo.",
    finding="{where} has {columns}, and the weights undo only the windows' restraints and the "
    "temperatures. The populations still feel any other bias.",
)

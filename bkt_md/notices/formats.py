"""Warnings about the formats of files."""

from bkt_md.notices.notice import NoticeType

ALTERNATE_LOCATIONS = NoticeType(
    "alternate-locations",
    meaning="A PDB or mmCIF file has several conformers of a residue, and the most occupied was "
    "taken.",
    finding="Some residues have alternate locations, and the most occupied conformer was taken: "
    "{conformers}.",
    cure="For another, delete the rest from the file.",
)
AMBIGUOUS_NUMBERS = NoticeType(
    "ambiguous-numbers",
    meaning="A table's commas or points were read as decimal marks, but may all separate "
    "thousands.",
    finding="{place}: '{cell}' was read as {read:g}, but may mean {other}.",
    cure="If it does, save the numbers without a mark between thousands.",
)
TILTED_DCD_CELL = NoticeType(
    "tilted-dcd-cell",
    meaning="A DCD file was written with a cell that is not rectangular, which programs read in "
    "two ways.",
    finding="The cell is not rectangular, and the DCD file holds it as NAMD, OpenMM, VMD and "
    "mdtraj do. cpptraj would silently read another cell from it.",
    cure="For cpptraj, write XTC or PDB, or add `namdcell` to its `trajin` line.",
)

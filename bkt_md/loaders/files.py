"""Finding the input files, and telling their kind by content as well as by name."""

import bz2
import glob
import gzip
import lzma
import os
import re
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

from bkt_md.errors import InputError, did_you_mean
from bkt_md.running.opened_files import note_opened

MAX_UNPACKED_BYTES = 64 * 2**30
MAX_PACKING_RATIO = 200  # Real tables pack 3 to 20-fold; one line repeated packs 1000-fold.
_FREE_BYTES = 64 * 2**20  # The ratio is not held against a file that unpacks to less.
_TRIED_BYTES = 4 * 2**20

TEXT = "text"
ARRAY_KINDS = (".npy", ".npz")
_PACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_SIGNATURES = {
    rb"\x93NUMPY": ".npy",
    rb"PK(\x03\x04|\x05\x06)": ".npz",
    rb"\x00\x00\x07[\xcb\xe7]": ".xtc",
    rb"\x00\x00\x07\xc9": ".trr",
    rb"(?s)\x00\x00\x00.\x00\x00\x00.VERSION": ".tpr",
    rb"(T\x00{3}|\x00{3}T|T\x00{7}|\x00{7}T)CORD": ".dcd",
    rb"CDF[\x01\x02\x05]": ".nc",
    rb"\x89HDF": ".h5",
}
_TEXT_SIGNATURES = {
    rb"^%FLAG ": ".prmtop",
    rb"\APSF": ".psf",
    rb"^(ATOM  |HETATM)[ \d]{5} .{18}[ \d-]{4}\.\d{3}": ".pdb",
    rb"\AITEM: (TIMESTEP|TIME|UNITS)\s": ".lammpstrj",
    rb"^[-+.\deE \t]+ xlo xhi": ".data",
    rb"\A(\*.*\n)+ *\d+( +EXT)?\s*\n +\d+ +\d+ +\S+ +\S+ +-?\d+\.\d+": ".cor",  # CHARMM's .crd
    rb"\ATITLE\n(.*\n)*?END\n(TIMESTEP|POSITION)": ".trc",
    rb"\ACpptraj Generated trajectory": ".mdcrd",
    rb"\A.*\n *\d+( +\S+){0,2}\s*\n([ \d-]{4}\.\d{7}){6}": ".inpcrd",
}
# Formats without a signature, or whose signature may come after a long header.
_BY_SUFFIX = {
    **{kind: kind for kind in (".pdb", ".gro", ".mol2", ".arc", ".txyz", ".xyz", ".psf", ".trc")},
    **{kind: kind for kind in (".lammpstrj", ".trz", ".tng", ".gsd", ".dms", ".mmtf")},
    **dict.fromkeys([".cif", ".mmcif", ".pdbx"], ".cif"),
    **dict.fromkeys([".mdcrd", ".crd", ".crdbox", ".trj"], ".mdcrd"),
    **dict.fromkeys([".inpcrd", ".rst7", ".restrt"], ".inpcrd"),
    **dict.fromkeys([".prmtop", ".parm7", ".prm7"], ".prmtop"),
    **dict.fromkeys([".coor", ".namdbin"], ".coor"),
    ".ent": ".pdb",
}


def expand(pattern: str | os.PathLike[str]) -> list[Path]:
    """List the file of this name, or the files that match this pattern, with run2 before run10."""
    path = Path(os.path.expanduser(pattern))  # noqa: PTH111  Path's own raises on '~typo'.
    if os.path.exists(path):  # noqa: PTH110  Path's own raises on a name that is too long.
        return [path]
    if not re.search(r"[*?\[]", str(path)):
        beside = [Path(name).name for name in glob.glob(f"{glob.escape(str(path.parent))}/*")]  # noqa: PTH207
        hint = did_you_mean(path.name, beside)
        raise InputError(f"{path} does not exist. {hint if '?' in hint else 'Check the path.'}")
    # Brackets in the name of a folder that exists are no pattern.
    root = next(folder for folder in path.parents if os.path.isdir(folder))  # noqa: PTH112
    found = glob.glob(str(path.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
    matches = [str(root / name) for name in found]
    if not matches:
        raise InputError(f"No file matches {path}. Check the pattern and the folder.")
    return [Path(match) for match in sorted(matches, key=_natural_order)]


def _natural_order(name: str) -> list[str | int]:
    """Make a key that sorts names by the numbers in them, so that run2 comes before run10."""
    return [int(piece) if i % 2 else piece for i, piece in enumerate(re.split(r"(\d+)", name))]


def kind_of(path: Path) -> str:
    """Tell a file's format from its first bytes and its name, and give that format's usual suffix.

    A file of no known format may be a table, and gives `TEXT`.
    """
    head = next(byte_blocks(path, 1 << 14), b"")
    if not head:
        raise InputError(f"{path} is empty. Check that the job or the copy that made it finished.")
    suffix = Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name.lower())).suffix
    for signature, kind in _SIGNATURES.items():
        if re.match(signature, head):
            return _within_container(kind, suffix, head)
    if head.startswith(b"#! FIELDS"):
        return TEXT
    if head.startswith(b"version https://git-lfs"):
        raise InputError(f"{path} is only a Git LFS pointer. Fetch the file with `git lfs pull`.")
    if suffix in (".pqr", ".pdbqt"):  # They look like PDB files.
        return suffix
    for signature, kind in _TEXT_SIGNATURES.items():
        if re.search(signature, head, re.MULTILINE):
            return kind
    if suffix in _SIGNATURES.values() and b"\0" in head[:256]:
        raise InputError(f"{path} does not start as a {suffix} file does. Copy or write it again.")
    return _BY_SUFFIX.get(suffix, TEXT)


def _within_container(kind: str, suffix: str, head: bytes) -> str:
    """Tell apart the formats inside ZIP (.npz, .xlsx) and inside HDF5 (.h5, .h5md, NetCDF 4)."""
    if kind == ".npz" and re.search(rb"\[Content_Types\]\.xml|xl/(?:w|theme)|docProps/", head):
        return ".xlsx"
    if kind != ".h5":
        return kind
    if suffix == ".h5md" or b"h5md" in head:
        return ".h5md"
    if suffix in (".nc", ".ncdf", ".netcdf") or b"_NCProperties" in head:
        return ".openmmtools" if re.search(rb"openmmtools|ReplicaExchange", head) else ".nc4"
    return kind


def is_molecular(kind: str) -> bool:
    """Tell whether files of this kind hold atoms: a trajectory, a structure or a topology."""
    return kind not in (TEXT, ".xlsx", *ARRAY_KINDS)


def library_of(item: object) -> str:
    """Name the library whose trajectory or topology `item` is: "mdtraj", "mdanalysis", or ""."""
    for name, kinds in (("mdtraj", "Trajectory Topology"), ("MDAnalysis", "Universe AtomGroup")):
        # A library that is not imported yet cannot have made it.
        if any(
            isinstance(item, getattr(sys.modules.get(name), kind, ())) for kind in kinds.split()
        ):
            return name.lower()
    return ""


def only_zeros_from(path: Path, start: int) -> bool:
    """Tell whether a file holds only zeros from the byte `start` on, as after a node's crash."""
    with path.open("rb") as file:
        file.seek(start)
        return not any(block.strip(b"\0") for block in iter(lambda: file.read(1 << 20), b""))


def is_packed(path: Path) -> bool:
    """Tell whether a file is compressed with gzip, bzip2 or xz."""
    return _packer(path) is not None


def byte_blocks(path: Path, size: int) -> Iterator[bytes]:
    """Yield a file's content in blocks of `size` bytes, decompressed if it is gzip, bzip2 or xz."""
    try:
        packer = _packer(path)
        file: IO[bytes]
        with (packer or open)(path, "rb") as file:
            allowed = _FREE_BYTES + MAX_PACKING_RATIO * path.stat().st_size
            allowed = min(allowed, MAX_UNPACKED_BYTES)
            while block := file.read(size):
                if packer and file.tell() > allowed:
                    raise InputError(
                        f"{path} unpacks to more than {allowed / 1e6:,.0f} MB, the limit for a "
                        "packed file of its size. If it is what you meant, unpack it first."
                    )
                yield block
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        if reason := getattr(error, "strerror", None):
            raise InputError(f"Cannot read {path}: {reason}. Check the file.") from None
        raise InputError(f"{path} is cut off or damaged ({error}). Pack it again.") from None


def check_packing(path: Path) -> None:
    """Refuse early a small compressed file that is damaged or unpacks to more than the limit."""
    if _packer(path) and path.stat().st_size < _TRIED_BYTES:
        for _ in byte_blocks(path, 1 << 22):
            pass


@contextmanager
def unpacked(path: Path, suffix: str = "") -> Iterator[Path]:
    """Give the path of the file's content, uncompressed and with a name that ends in `suffix`.

    That is the file itself if it will do, and otherwise a temporary copy.
    """
    if not _packer(path) and path.name.endswith(suffix):
        yield path
        return
    with TemporaryDirectory(prefix="bkt_md-") as folder:
        plain = Path(folder, f"input{suffix}")
        with plain.open("wb") as file:
            file.writelines(byte_blocks(path, 1 << 22))
        yield plain


def _packer(path: Path) -> Any:
    """Find the function that opens a compressed file, or None if it is not compressed.

    Every reader begins here, so this is where the file is noted as an input. Folders, pipes and
    devices are refused.
    """
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name the files in it, as in '{path}/*.xtc'.")
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a pipe or a device. Write its content to a file first.")
    note_opened(path)
    with path.open("rb") as file:
        head = file.read(8)
    return next((opener for mark, opener in _PACKERS.items() if head.startswith(mark)), None)

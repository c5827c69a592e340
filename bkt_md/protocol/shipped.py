"""The protocols that come with the package."""

from pathlib import Path

from bkt_md.errors import InputError, did_you_mean


def shipped_protocols() -> dict[str, Path]:
    """Their files by name: inside an installed package, or beside a checked-out one."""
    package = Path(__file__).parents[1]
    folder = package / "protocols"
    folder = folder if folder.is_dir() else package.parent / "protocols"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"), key=lambda path: path.stem)}


def shipped_protocol(name: str) -> Path:
    protocols, stem = shipped_protocols(), name.removesuffix(".yaml")
    if stem not in protocols:
        raise InputError(f"No protocol is called '{name}'. {did_you_mean(stem, protocols)}")
    return protocols[stem]


def find_protocol(name: str) -> Path:
    """The file `name`, or else the shipped protocol of that bare name."""
    path = Path(name)
    return path if path.is_file() or path.suffix or len(path.parts) > 1 else shipped_protocol(name)

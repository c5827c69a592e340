"""The loops of an NMR-STAR file, in which the BMRB keeps its entries."""

import re
from collections.abc import Iterator, Mapping

from bkt_md.errors import InputError

_TOKEN = re.compile(r"""'.*?'(?=\s|$)|".*?"(?=\s|$)|\S+""")


def loop_rows(lines: Mapping[int, str], category: str) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield the line number and the values of each row in the loops of one `category`.

    The values go by their tags in lower case, such as `val` for `_Coupling_constant.Val`. Those
    that the file leaves open, with a dot or a question mark, are left out. A loop whose
    values do not fill whole rows is refused, since they would stand under the wrong tags.
    """
    prefix = f"_{category.lower()}."
    tags: list[str] = []
    cells: list[str] = []
    is_in_text = False
    for number, line in lines.items():
        if line.startswith(";"):  # A text of several lines counts as one value.
            is_in_text = not is_in_text
            line = "" if is_in_text else f". {line[1:]}"
        if is_in_text or line.lstrip().startswith("#"):
            continue
        for token in _TOKEN.findall(line):
            if token.lower().startswith(prefix):
                tags.append(token.lower().removeprefix(prefix))
            elif token.lower() in ("loop_", "stop_") or token.lower().startswith(("_", "save_")):
                if cells:
                    raise InputError(
                        f"the loop that ends at line {number} has {len(tags)} tags, and "
                        f"{len(cells)} values are left over. Give each row one value for each tag, "
                        "and quote a value that has blanks."
                    )
                tags = []
            elif tags:
                cells.append(token[1:-1] if token[0] in "'\"" else token)
                if len(cells) == len(tags):
                    row = zip(tags, cells, strict=True)
                    yield number, {tag: cell for tag, cell in row if cell not in (".", "?")}
                    cells = []

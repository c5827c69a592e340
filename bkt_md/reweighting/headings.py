"""What the headings of a table say about its bias and its weights."""

import re

from bkt_md.loaders.tables.table import Column, Table

_BIAS = re.compile(r".*(?<!un)bias(?!f|ed).*|(?:.*[._])?rct|.*boost.*|v_?(?:meta|wall|umb).*")
_WEIGHT = re.compile(
    r"(?:.*[\W_])?(?:log|ln|re)?[\W_]?weights?(?:[\W_\d].*)?|(?:log|ln)?[\W_]?w\)?"
)
_LOGARITHM = re.compile(r"(?<![a-z])(?:log|ln)[\W_]?w", re.I)
_COMPONENT = re.compile(r"(?:(.*)[._])?(rbias|bias|rct)")
_COLVARS_OUTPUT = re.compile(r"(?:fa|ft|fs|v|vr|r|x0|W|Ep|Ek|E)_.+")


def bookkeeping(table: Table) -> set[int]:
    """Columns that are about the bias, or derive from a variable, rather than being one."""
    biases = [column.name for column in table.columns if is_bias(column, table.program)]
    actions = {name.rpartition(".")[0] for name in biases} - {""}
    return {
        number
        for number, column in enumerate(table.columns)
        if column.name in biases
        or column.name.rpartition(".")[0] in actions
        or _WEIGHT.fullmatch(column.name)
        or (table.program == "Colvars" and _is_colvars_output(table, column.label))
    }


def is_about_weights(label: str) -> bool:
    return is_bias(Column(label), "") or is_weight(label)


def is_weight(label: str) -> bool:
    return bool(_WEIGHT.fullmatch(Column(label).name))


def holds_logarithms(flag: str, label: str) -> bool:
    return flag.startswith("log:") or bool(_LOGARITHM.search(label))


def is_bias(column: Column, program: str) -> bool:
    if program == "Colvars" and column.label.startswith("E_"):
        return True
    return not column.is_text and bool(_BIAS.fullmatch(column.name))


def _is_colvars_output(table: Table, label: str) -> bool:
    own = label.partition("_")[2]
    return bool(_COLVARS_OUTPUT.fullmatch(label)) and (
        label[0] in "EW" or any(column.label.startswith(own) for column in table.columns)
    )


def biasing_actions(table: Table) -> dict[str, dict[str, int]]:
    """The columns `bias`, `rbias` and `rct` of each biasing action, by its label."""
    actions: dict[str, dict[str, int]] = {}
    for number, column in enumerate(table.columns):
        if found := _COMPONENT.fullmatch(column.name):
            actions.setdefault(found[1] or "", {})[found[2]] = number
    return actions


def recognised_terms(table: Table) -> list[dict[int, int]]:
    """For each action whose columns give a valid weight, those columns with their signs."""
    names = {column.name for column in table.columns}
    found = []
    for label, own in biasing_actions(table).items():
        is_opes = "opes" in label or any(f"{label}.{x}" in names for x in ("zed", "neff", "nker"))
        if "rbias" in own:
            found.append({own["rbias"]: 1})
        elif ("bias" in own and is_opes) or (
            "bias" in own and label == "static"
        ):  # OPES prints an rct too, which is not for reweighting.
            found.append({own["bias"]: 1})
        elif own.keys() == {"bias", "rct"}:
            found.append({own["bias"]: 1, own["rct"]: -1})
    return found

"""What all sections of a protocol share."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo, model_validator


class Section(BaseModel):
    """A part of a protocol. Unknown keys are refused, so that a misspelt one is never ignored."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )

    @model_validator(mode="before")
    @classmethod
    def _no_truth_for_a_number(cls, given: Any) -> Any:
        """Refuse `true` or `false` unless the key is a switch. Pydantic would read 1 or 0."""
        for key, field in cls.model_fields.items():
            value = given.get(key) if isinstance(given, dict) else None
            if isinstance(value, bool) and bool not in kinds_in(field.annotation):
                raise ValueError(f"`{key}` cannot be true or false")
        return given


def kinds_in(annotation: Any) -> Iterator[Any]:
    """Yield a type annotation and all of its parts, at any depth."""
    yield annotation
    for argument in get_args(annotation):
        yield from kinds_in(argument)


def resolve_path(path: str, info: ValidationInfo) -> str:
    """Anchor `path` at the protocol's folder, or else at the working directory."""
    folder = (info.context or {}).get("folder", ".")
    return str(Path(folder).absolute() / Path(path).expanduser())


FilePath = Annotated[str, AfterValidator(resolve_path)]

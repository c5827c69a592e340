"""The `spectrum` section: the target's smoothing, the dictionary and the modes."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bkt_md.protocol.section import Section

_SIZES = {
    "spline": {"knots"},
    "fourier": {"degree", "pair_degree"},
    "rbf": {"centres", "width"},
    "legendre": {"degree"},
}


class SpectrumSection(Section):
    """The surrogate that is fitted to each block."""

    dictionary: Literal["spline", "fourier", "rbf", "legendre"] = Field(
        "spline", description="The functions that the modes are made of."
    )
    bandwidth: Annotated[float, Field(ge=0)] | Literal["auto"] = Field(
        0.1,
        description="The width of the smoothing, in radians. `auto` chooses it for each block, "
        "by likelihood on held-out stretches of the run.",
    )
    rank: int | None = Field(
        None, ge=1, description="Use so many of the slowest modes. Default: adapted to the source."
    )
    knots: int | None = Field(
        None, ge=8, le=2048, description="Of splines, along each axis. Default: one a bandwidth."
    )
    degree: int | None = Field(None, ge=1, description="Of Fourier waves or Legendre polynomials.")
    pair_degree: int | None = Field(
        None, ge=0, description="Of the Fourier waves that couple two of three or more angles."
    )
    centres: int | None = Field(None, ge=2, description="Of radial functions, along each axis.")
    width: float | None = Field(None, gt=0, description="Of radial functions.")
    cutoff: float | None = Field(
        None,
        gt=0,
        lt=1,
        description="Drop directions whose Gram eigenvalue is under this share of the largest, as "
        "the paper does. Default: a faint ridge, which is faster. Not for splines.",
    )

    def fit_options(self) -> dict[str, Any]:
        """The keywords of `fit_surrogate`."""
        return self.model_dump(exclude_none=True)

    @model_validator(mode="after")
    def _sizes_suit_the_dictionary(self) -> Self:
        for key in set().union(*_SIZES.values()) - _SIZES[self.dictionary]:
            if getattr(self, key) is not None:
                owners = " or ".join(name for name, sizes in _SIZES.items() if key in sizes)
                raise ValueError(f"`{key}` needs `dictionary: {owners}`, not {self.dictionary}")
        if self.cutoff is not None and self.dictionary == "spline":
            raise ValueError("splines need no `cutoff`: leave it out")
        return self

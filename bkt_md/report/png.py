"""Arrays of pixels as PNG files."""

import io

import numpy as np
from numpy.typing import NDArray
from PIL import Image


def encode_png(pixels: NDArray[np.uint8], dpi: float = 96) -> bytes:
    """Encode an image of shape (height, width, 3 or 4), in RGB or RGBA, as a PNG."""
    image, file = Image.fromarray(pixels), io.BytesIO()
    # An opaque image is smaller and quicker without its opacity.
    if not (pixels[..., 3:] < 255).any():
        image = image.convert("RGB")
    image.save(file, "PNG", compress_level=3, dpi=(dpi, dpi))
    return file.getvalue()

"""Our own small copies of lead images, so that readers' browsers need not call other sites."""

import contextlib
import hashlib
import io
import re

from chalicelib import settings
from chalicelib.errors import NotFound
from chalicelib.store import blobs

MEDIA_TYPE = "image/jpeg"

_LARGEST = (960, 960)
_SMALLEST_SIDE = 48
_FORMATS = ("JPEG", "PNG", "GIF", "WEBP")
_SMOOTH_MODES = {"RGB", "RGBA", "L", "CMYK"}
_NAME = re.compile(r"[0-9]{1,15}-[0-9a-f]{20}\.jpg")


class Pictures(settings.Section, frozen=True):
    max_image_pixels: settings.Positive = 25_000_000


class Unusable(Exception):
    """The message says why, for an editor."""


def shrink(data: bytes) -> bytes:
    """A JPEG without the original's metadata. The size is checked before anything is decoded."""
    from PIL import Image, ImageOps

    limit = settings.load(Pictures).max_image_pixels
    too_large = Unusable(f"The image has more than {limit:,} pixels")
    try:
        with Image.open(io.BytesIO(data), formats=_FORMATS) as original:
            if original.width * original.height > limit:
                raise too_large
            if min(original.size) < _SMALLEST_SIDE:
                raise Unusable("The image is too small to illustrate an article")
            # Scaled first where its mode allows, because each copy at full size costs memory.
            picture = original if original.mode in _SMOOTH_MODES else original.convert("RGBA")
            picture.thumbnail(_LARGEST)
            picture = ImageOps.exif_transpose(picture).convert("RGBA")
    except Image.DecompressionBombError:
        raise too_large from None
    except Unusable:
        raise
    # Pillow's decoders raise errors of many kinds on damaged data.
    except Exception:
        raise Unusable("The image is damaged, or is not a JPEG, PNG, GIF or WebP") from None
    flat = Image.new("RGB", picture.size, "white")
    flat.paste(picture, mask=picture)
    output = io.BytesIO()
    flat.save(output, "JPEG", quality=80, optimize=True, progressive=True)
    return output.getvalue()


def save(org: int, article_id: int, jpeg: bytes) -> str:
    """Returns its name, which changes with its content."""
    name = f"{article_id}-{hashlib.blake2b(jpeg, digest_size=10).hexdigest()}.jpg"
    blobs.store().put(_key(org, name), jpeg)
    return name


def read(org: int, name: str) -> bytes:
    if _NAME.fullmatch(name):
        with contextlib.suppress(blobs.MissingBlob):
            return blobs.store().get(_key(org, name))
    raise NotFound("No such picture")


def discard(org: int, name: str) -> None:
    blobs.store().delete(_key(org, name))


def _key(org: int, name: str) -> str:
    return f"files/{org}/pictures/{name}"

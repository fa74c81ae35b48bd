"""What a source says about an item: first as a `Draft`, then cleaned into `Content`."""

from datetime import datetime
from typing import Literal

from chalicelib.store.records import Value

ItemType = Literal["article", "status", "photo", "video", "product"]


class Picture(Value, frozen=True):
    url: str
    width: int | None = None
    height: int | None = None


class Enclosure(Value, frozen=True):
    url: str
    type: str | None = None
    length: int | None = None


class Party(Value, frozen=True):
    """A person, an account or a site."""

    name: str | None = None
    id: str | None = None
    url: str | None = None
    description: str | None = None
    icon: Picture | None = None


class Draft(Value, frozen=True):
    """Its addresses are absolute and its title is plain text, but its HTML is not yet trusted."""

    type: ItemType = "article"
    guid: str | None = None
    url: str | None = None
    title: str = ""
    html: str = ""
    base: str | None = None
    """What relative links in `html` resolve against."""
    published_at: datetime | None = None
    author: Party | None = None
    origin: Party | None = None
    images: tuple[Picture, ...] = ()
    thumbnail: Picture | None = None
    enclosures: tuple[Enclosure, ...] = ()
    categories: tuple[str, ...] = ()
    comments_url: str | None = None
    language: str | None = None
    """As the source declares it, such as `en-GB`."""


class Content(Value, frozen=True):
    type: ItemType = "article"
    guid: str | None = None
    url: str | None = None
    title: str = ""
    """The start of the text, if the source gives none."""
    untitled: bool = False
    html: str = ""
    text: str = ""
    author: Party | None = None
    origin: Party | None = None
    images: tuple[Picture, ...] = ()
    thumbnail: Picture | None = None
    enclosures: tuple[Enclosure, ...] = ()
    categories: tuple[str, ...] = ()
    comments_url: str | None = None
    language: str | None = None

    @property
    def lead_image(self) -> Picture | None:
        return self.images[0] if self.images else self.thumbnail

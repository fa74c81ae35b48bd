"""An item as a backstitch result."""

from chalicelib.api.backstitch.shapes import Json, picture
from chalicelib.items.content import Content, Party
from chalicelib.items.models import Item
from chalicelib.text import dates


def result(item: Item) -> Json:
    content = item.content
    origin = content.origin or Party()
    return {
        "id": item.uid,
        "type": content.type,
        "title": content.title,
        "description": item.summary,
        "full_text": content.html,
        "plain_text": content.text,
        "url": content.url,
        "comments_url": content.comments_url,
        "author": {"name": content.author and content.author.name},
        "published_at": dates.iso(item.published_at),
        "images": _images(content),
        "enclosures": [
            {"url": file.url, "type": file.type, "length": file.length}
            for file in content.enclosures
        ],
        "categories": content.categories,
        "source": _poster(content.author or Party()),
        "origin": {
            "id": origin.id,
            "name": origin.name,
            "url": content.url or origin.url,
            "icon": picture(origin.icon),
        },
    }


def _images(content: Content) -> Json:
    return {
        "thumbnail": picture(content.thumbnail),
        "full_size": picture(content.lead_image),
        "other": [picture(image) for image in content.images[1:]],
    }


def _poster(author: Party) -> Json:
    return {
        "id": author.id,
        "name": author.name,
        "description": author.description,
        "url": author.url,
        "icon": picture(author.icon),
    }

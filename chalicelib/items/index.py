import msgspec

from chalicelib.items import stories
from chalicelib.items.models import ITEMS, Item
from chalicelib.search.definition import Definition
from chalicelib.search.indexes import Index
from chalicelib.search.query import time_key
from chalicelib.search.schema import Document, Field
from chalicelib.text import similarity

TITLE = "title"
TEXT = "text"
"""Everything that a keyword may match: title, body, author, site and categories."""
SOURCE = "source"
PUBLISHED = "published"

_SCHEMA = {
    TITLE: Field.TEXT,
    TEXT: Field.TEXT,
    SOURCE: Field.NUMBER,
    PUBLISHED: Field.ORDER,
    stories.KEYS: Field.HASH,
    stories.PRINT: Field.STORED,
}


def _document(item: Item) -> Document:
    content = item.content
    title = None if content.untitled else content.title
    names = [party.name for party in (content.author, content.origin) if party]
    story = stories.print_of(item)
    return {
        TITLE: title,
        TEXT: [text for text in (title, content.text, *names, *content.categories) if text],
        SOURCE: item.source_id,
        PUBLISHED: time_key(item.published_at, item.id),
        stories.KEYS: story.keys,
        stories.PRINT: msgspec.msgpack.encode(story),
    }


INDEX = Index(Definition("items", ITEMS, _SCHEMA, _document, lambda: (1, similarity.version())))

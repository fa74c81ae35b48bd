"""The pages that one page links to from under a CSS selector. The value is `ADDRESS SELECTOR`."""

from chalicelib import fields
from chalicelib.errors import Invalid
from chalicelib.net import pages
from chalicelib.sources.connectors import articles, values
from chalicelib.sources.connectors.base import Address, Connector, SourceError
from chalicelib.sources.feeds import base
from chalicelib.sources.feeds.sitemaps import Link
from chalicelib.sources.models import Profile
from chalicelib.text import readable, urls


class Links(articles.Site):
    def read_lists(self) -> None:
        url, _, selector = self.source.value.partition(" ")
        if not (reply := self.fetch_list(url, self.cursor)):
            return
        tree = readable.parse(pages.html_of(reply))
        base_url = readable.base_of(tree, reply.url)
        anchors = tree.css(f":is({selector}):is(a[href]), :is({selector}) a[href]")
        found = filter(None, (urls.absolute(a.attributes["href"], base_url) for a in anchors))
        itself = urls.page(reply.url)
        links = [Link(href.partition("#")[0]) for href in found if urls.page(href) != itself]
        if not links:
            raise SourceError("The selector matches no link on the page")
        title = tree.css_first("title")
        self.profile = Profile(base.name(title.text()) if title else None, reply.url)
        self.note(links)
        self.cursor = self.cursor.after(reply)


def address(value: str) -> Address:
    from selectolax.lexbor import SelectolaxError

    url, _, selector = fields.line(value, "value", longest=2000).partition(" ")
    page = values.public_address(url)
    if not selector:
        raise Invalid("value must be an address, a space and a CSS selector", field="value")
    try:
        readable.parse("").css(selector)
    except SelectolaxError:
        raise Invalid("What follows the address is not a CSS selector", field="value") from None
    return Address(f"{page.value} {selector}")


CONNECTORS = (
    Connector(
        "page_links",
        address,
        Links.crawl,
        "Links on a page",
        "A page's address, a space, and a CSS selector for its links",
    ),
)

"""No value of the wrong type, anywhere in a post, may fail a crawl."""

import copy

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chalicelib.items.cleaning import clean
from chalicelib.items.content import Content
from chalicelib.sources.connectors import (
    bluesky,
    facebook,
    hacker_news,
    instagram,
    linkedin,
    mastodon,
    reddit,
    tumblr,
    twitter,
    woot,
    youtube,
)
from chalicelib.sources.models import Source
from chalicelib.text.loose import Missing, Node
from tests.support.services import keyed, networks
from tests.support.services import open as keyless

JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters()),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(), inner, max_size=2),
    max_leaves=3,
)
PAIRS = [
    (bluesky.Search, keyless.BlueskySearch),
    (facebook.Posts, networks.Facebook),
    (hacker_news.Stories, keyless.HackerNews),
    (instagram.User, networks.InstagramUser),
    (linkedin.Posts, networks.LinkedIn),
    (mastodon.User, keyless.MastodonUser),
    (reddit.Subreddit, keyless.Reddit),
    (tumblr.Tagged, keyed.Tumblr),
    (twitter.User, networks.TwitterUser),
    (woot.Featured, keyed.WootDaily),
    (youtube.Channel, keyed.YouTube),
]


def places(value):
    """Every container in a document, with each of its keys."""
    keys = value if isinstance(value, dict) else range(len(value)) if type(value) is list else ()
    return [pair for key in keys for pair in [(value, key), *places(value[key])]]


@pytest.fixture
def samples(site, cloud, web):
    found = []
    for listing, kind in PAIRS:
        fake = kind(cloud, web)
        fake.link(site)
        post = {"data": fake.post(2)} if kind is keyless.Reddit else fake.post(2)
        found.append((listing(Source(1, 1, fake.service, "name")), post))
    return found


@settings(max_examples=500)
@given(st.data())
def test_a_damaged_post_is_storable_or_left_out(samples, data):
    listing, post = data.draw(st.sampled_from(samples))
    post = copy.deepcopy(post)
    holder, key = data.draw(st.sampled_from(places(post)))
    holder[key] = data.draw(JSON)
    try:
        content = clean(listing.post(Node(post)).draft)
    except Missing:
        return
    assert content.guid
    assert msgspec.json.decode(msgspec.json.encode(content), type=Content) == content

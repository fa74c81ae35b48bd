"""Replies that other projects recorded from the real services."""

import pytest

from tests.support import corpus
from tests.support.services import keyed, networks
from tests.support.services import open as keyless
from tests.support.services.results import picked
from tests.support.web import Page

pytestmark = corpus.needed

# The file, its service, how many results it gives, and some of the newest one's fields.
RECORDED = [
    ("subreddit.json", keyless.Reddit, 3, {"source.name": "example_user_1", "counts.comments": 6}),
    ("subreddit_feed.xml", keyless.RedditFeed, 3, {"source.name": "/u/example_user_1"}),
    ("youtube_user.xml", keyless.YouTubeFeed, 3, {"type": "video", "source.name": "SecDSM"}),
    ("youtube_playlist_items.json", keyed.YouTube, 2, {"images.full_size.width": 1280}),
    ("flickr_group.xml", keyed.FlickrGroup, 3, {"title": "Horizon", "counts.views": 89}),
    ("flickr_mention.xml", keyed.FlickrMention, 3, {"images.full_size.height": 657}),
    ("twitter_user.json", networks.TwitterUser, 2, {"published_at": "2022-10-05T18:40:30Z"}),
    ("twitter_search.json", networks.TwitterMention, 3, {"published_at": "2022-10-07T22:42:12Z"}),
    (
        "twitter_search_expanded.json",
        networks.TwitterHashtag,
        2,
        {"source.name": "Example Person 1", "parent.id": "1270000000000000097"},
    ),
    ("facebook_user.json", networks.Facebook, 3, {"type": "photo", "counts.likes": 125}),
    ("instagram_user.json", networks.InstagramUser, 2, {"type": "photo", "counts.likes": 87}),
    ("instagram_hashtag.json", networks.InstagramHashtag, 3, {"counts.likes": 997}),
    ("linkedin_user.json", networks.LinkedIn, 3, {"published_at": "2026-04-08T12:13:33Z"}),
    ("mastodon_account.json", keyless.MastodonUser, 3, {"type": "status", "counts.shares": 14}),
    ("mastodon_hashtag.json", keyless.MastodonHashtag, 1, {"categories": ["hoot"]}),
    ("bluesky_author.json", keyless.BlueskyUser, 3, {"type": "status", "counts.comments": 1}),
    ("bluesky_search.json", keyless.BlueskySearch, 3, {"source.name": "Example Person"}),
    ("hacker_news.json", keyless.HackerNews, 1, {"type": "article", "counts.likes": 1}),
    ("hacker_news_comment.json", keyless.HackerNews, 1, {"parent.id": "7919290"}),
    ("github_releases.xml", keyless.GitHub, 3, {"title": "ann/rocket.py: 0.2.0"}),
]


def recorded(name):
    return Page((corpus.FOLDER / "replies" / name).read_bytes())


@pytest.mark.parametrize(
    ("name", "kind", "count", "newest"), RECORDED, ids=[r[0] for r in RECORDED]
)
def test_a_recorded_reply_is_read(site, cloud, web, name, kind, count, newest):
    fake = kind(cloud, web)
    fake.trouble = recorded(name)
    results = site.results(fake.follow(site))
    assert len(results) == count
    assert picked(results[0], newest) == newest
    assert all(result["url"] and result["title"] for result in results)


def test_a_recorded_error_is_passed_on(site, cloud, web):
    fake = networks.Facebook(cloud, web)
    fake.trouble = recorded("facebook_error.json")
    (source,) = site.sources(fake.follow(site))
    assert source["last_error"].startswith("Facebook refused the request ((#100) Object does not")


def test_a_recorded_channel_leads_to_its_uploads(site, cloud, web):
    fake = keyed.YouTube(cloud, web)
    web.serve(recorded("youtube_channels.json").body, "/youtube/v3/channels")
    fake.follow(site)
    assert web.visits[1].query["playlistId"] == "UU_x5XG1OV2P6uZZ5FSM9Ttw"

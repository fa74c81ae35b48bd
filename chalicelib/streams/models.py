"""What users do, beside reading: their posts, stars and follows, and the apps they authorise."""

from datetime import datetime

from chalicelib.items.models import Item
from chalicelib.store.logged import Logged
from chalicelib.store.records import Record, Value
from chalicelib.store.state import State

POST_DELETED = "post.deleted"
STAR = "star"
FOLLOW = "user_follow"
"""The types of their events in the log."""


class App(Record, frozen=True):
    id: int
    owner_id: int
    name: str
    client_id: str
    secret_hash: str
    created_at: datetime
    link: str | None = None


class Grant(Record, frozen=True):
    """One user's authorisation of an app."""

    app_id: int
    user_id: int
    nonce: str
    """Is in its tokens, so that those of a revoked grant do not return with a later one."""


class Client(Value, frozen=True):
    """The app that a post was written with, as it was then."""

    client_id: str
    name: str
    link: str | None = None


class Post(Record, frozen=True):
    """What App.net knows of an item and we do not. An item that nobody has touched has none."""

    item_id: int
    author_id: int | None = None
    client: Client | None = None
    reply_to: int | None = None
    thread_id: int | None = None
    replies: int = 0
    starred_by: tuple[int, ...] = ()


class DeletedPost(Record, frozen=True):
    """Lets a reader that is behind still be told of the post, and filters match its deletion."""

    item: Item
    post: Post
    topic_ids: tuple[int, ...]
    expires_at: datetime


class Following(Record, frozen=True):
    user_id: int
    follows: tuple[int, ...] = ()


APPS = Logged("app", App, key=lambda app: app.id)
GRANTS = Logged("app-grant", Grant, key=lambda grant: (grant.app_id, grant.user_id))
POSTS = Logged("post", Post, key=lambda post: post.item_id)
DELETED_POSTS = State(
    "deleted-post", DeletedPost, key=lambda gone: gone.item.id, expires=lambda gone: gone.expires_at
)
FOLLOWING = Logged("following", Following, key=lambda following: following.user_id)

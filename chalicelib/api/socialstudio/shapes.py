"""The post object, and what it contains."""

from chalicelib.api.socialstudio.dialect import Shape
from chalicelib.api.socialstudio.tables import Titled
from chalicelib.api.socialstudio.users import StudioUser


class Tag(Shape):
    id: str
    value: str


class Comment(Tag):
    note_type_id: str


class Author(Shape):
    id: str
    title: str
    external_id: str
    author_full_name: str
    external_legacy_id: None = None
    external_link: str | None = None
    avatar: str | None = None
    bio: str | None = None
    verified: bool = False
    tags: list[Tag] | None = None
    author_tags: list[Tag] | None = None
    author_comments: list[Tag] | None = None


class PostSource(Shape):
    id: str
    title: str
    external_link: str | None
    language: str | None = None
    region: str | None = None
    tags: list[Tag] | None = None
    comments: list[Comment] | None = None


class TwitterSource(PostSource):
    verified: bool = False


class MediaProvider(Shape):
    id: str
    title: str
    media_type_id: int
    extended_media_type: Titled | None


class PostParent(Shape):
    id: str | None
    """Null unless the parent is stored too."""
    external_id: str
    external_link: str | None


class TopicSentiment(Shape):
    topic_id: int
    value: int
    overridden: bool


class Dynamic(Shape, omit_defaults=True):
    field_id: str
    label: str
    value: str
    overridden: str | None = None


class Attachment(Shape):
    type: str
    url: str


class SiteList(Shape):
    id: str
    title: str
    urls: list[str]


class EventContent(Shape):
    value: int | bool | str | None


class WorkflowEntry(Shape):
    id: str
    link: str
    updated: str
    title: str
    created_by: StudioUser | None
    """Null where a rule acted."""
    rule_id: str | None
    content: EventContent


class Post(Shape):
    id: str
    link: str
    title: str
    external_id: str | None
    external_link: str | None
    content: str
    published_date: str
    updated: str
    harvest_date: str
    language_id: int
    language: str | None
    region_id: int
    region: str | None
    post_status: int
    media_provider: MediaProvider
    source: PostSource
    author: Author
    parent: PostParent | None
    parent_author: Author | None
    sentiment: list[TopicSentiment] | int | None
    post_dynamics: list[Dynamic]
    metadata: list[Attachment] | None
    topics: list[int]
    source_filter_matches: list[SiteList] | None
    source_application: None = None
    summary_content: str = ""
    post_status_exception: int | None = None
    engagement: int | None = None
    classification: int | None = None
    assigned_user: int | None = None
    priority: int | None = None
    tags: list[Tag] | None = None
    comments: list[Comment] | None = None
    workflow: list[WorkflowEntry] = []

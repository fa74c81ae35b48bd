"""An editor's decisions."""

from msgspec import UNSET
from msgspec.structs import replace

from chalicelib import fields
from chalicelib.accounts.models import User
from chalicelib.curation import contributions, edits, listing, origins, saving
from chalicelib.curation.edits import Edit
from chalicelib.curation.enrichment import Enrich, enrich
from chalicelib.curation.models import ARTICLES, Article, Share
from chalicelib.curation.origins import Origin
from chalicelib.errors import Conflict, Invalid
from chalicelib.store.transactions import Transaction, write

_MOST_SHARES = 50
_UNCHANGED = Edit()


def approve_origin(org: int, origin: Origin, changes: Edit = _UNCHANGED) -> Article:
    """Publishes an item or an address; see `origins.check`. Doing so again gives the same one."""

    def approve(tx: Transaction) -> Article:
        old = origins.existing(org, origin)
        return _save_edited(tx, old, _approved(old or origins.draft(tx, origin)), changes)

    return write(org, approve)


def write_blog(author: User, content: Edit, *, draft: bool = False) -> Article:
    for name in ("title", "body"):
        if getattr(content, name) is UNSET:
            raise Invalid(f"{name} is required", field=name)

    def add(tx: Transaction) -> Article:
        now = tx.now.replace(microsecond=0)
        blank = Article(
            tx.org,
            tx.next_id(ARTICLES),
            state="unpublished" if draft else "approved",
            title="",
            found_at=now,
            published_at=now,
            blog=True,
            authors=(contributions.public_name(author),),
        )
        return _save_edited(tx, None, blank, content)

    return write(author.org, add)


def edit(org: int, article_id: int, changes: Edit) -> Article:
    def apply(tx: Transaction) -> Article:
        old = listing.get(org, article_id)
        return _save_edited(tx, old, old, changes)

    return write(org, apply)


def approve(org: int, article_id: int) -> Article:
    """With every contribution that is waiting on it."""
    return saving.change(org, article_id, lambda _, article: _approved(article))


def reject(org: int, article_id: int) -> Article:
    return saving.change(org, article_id, lambda _, article: replace(article, state="rejected"))


def unpublish(org: int, article_id: int) -> Article:
    def take_down(_: Transaction, article: Article) -> Article:
        if article.state not in ("approved", "unpublished"):
            raise Conflict(f"Only an approved article can be unpublished; this is {article.state}")
        return replace(article, state="unpublished")

    return saving.change(org, article_id, take_down)


def delete(org: int, article_id: int) -> None:
    write(org, lambda tx: saving.remove(tx, listing.get(org, article_id)))


def record_share(org: int, article_id: int, url: str | None, identifier: str | None) -> Article:
    """Notes where a CMS or another channel has posted the article."""
    if not url and not identifier:
        raise Invalid("Give shared_url, shared_identifier or both", field="shared_url")
    url = fields.url(url, "shared_url") if url else None
    identifier = fields.line(identifier, "shared_identifier") if identifier else None

    def add(tx: Transaction, article: Article) -> Article:
        if any((share.url, share.identifier) == (url, identifier) for share in article.shares):
            return article
        if len(article.shares) >= _MOST_SHARES:
            raise Conflict(f"An article can be shared in at most {_MOST_SHARES} places")
        return replace(article, shares=(*article.shares, Share(tx.now, url, identifier)))

    return saving.change(org, article_id, add)


def enrich_again(org: int, article_id: int) -> str:
    """Returns the job's id."""
    return enrich.start(org, Enrich(listing.get(org, article_id).id))


def _approved(article: Article) -> Article:
    accepted = tuple(replace(one, approved=True) for one in article.contributions)
    return replace(article, state="approved", automatic=False, contributions=accepted)


def _save_edited(tx: Transaction, old: Article | None, article: Article, changes: Edit) -> Article:
    edited = edits.apply(article, changes)
    # An article that is new from an item or an address has its own job already.
    if edited.image and edited.image != article.image and (old or article.blog):
        enrich.start_in(tx, Enrich(article.id, read_page=False))
    return saving.save(tx, old, edited)

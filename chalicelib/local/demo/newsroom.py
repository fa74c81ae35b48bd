"""What the demo's editor has done: sorted and approved articles, and opened a newsletter."""

from chalicelib.accounts.models import USERS
from chalicelib.curation import categories, contributions, editorial, entities, publishers, sites
from chalicelib.curation.edits import Edit
from chalicelib.curation.models import ARTICLES, GROUPS
from chalicelib.items.models import ITEMS
from chalicelib.local.demo.stories import SITES
from chalicelib.newsletters import lists
from chalicelib.sources import polling
from chalicelib.topics.models import Topic

_SITE = sites.SiteDetails(
    title="Ashmouth Current",
    about="How one small harbour town makes, stores and saves its own power. It is all fiction.",
)
_DIGEST = lists.Details(
    name="Weekly digest", description="The week's picks in one mail", public=True, default=True
)
_GROUPS = {"Energy": ("Generation", "Storage", "Homes"), "Town": ("Transport", "Community")}
_ENTITIES = [
    ("Ashmouth Energy Cooperative", "Organization", []),
    ("Ashmouth Town Council", "Organization", []),
    ("Harbour Ferries", "Organization", ["Marram Maid"]),
    ("Imogen Thale", "Person", []),
    ("Batteries", "Topic", ["battery"]),
    ("Solar power", "Topic", ["solar"]),
    ("Wind power", "Topic", ["wind"]),
]
# In order of approval: a story's site and slug, its category, and whether it is featured.
_PICKS = [
    ("grid", "tide", "Generation", False),
    ("courier", "seawall", "Community", False),
    ("allotment", "seeds", "Community", False),
    ("grid", "heat-pumps", "Homes", True),
    ("grid", "school", "Generation", True),
    ("courier", "ferry", "Transport", True),
    ("allotment", "pump", "Generation", False),
    ("courier", "battery", "Storage", True),
]
_BLOG = (
    "Every week the town's feeds bring more than anyone has time for. We read them all, and keep "
    "the stories that come with numbers: what it cost, what it saved, and what broke.\n\n"
    "Each pick links to the people who reported it. Follow a category by RSS to get only that."
)


def fill(topic: Topic, root: str) -> None:
    """Leaves alone an organization that has begun to curate."""
    org = topic.org
    if ARTICLES.last_id(org) or GROUPS.last_id(org):
        return
    for source_id in topic.source_ids:
        if poll := polling.claim(org, source_id, only_if_due=True):
            polling.run(poll)
    sites.edit(org, _SITE)
    lists.create(org, [_DIGEST])
    filed = _add_categories(org)
    for name, kind, aliases in _ENTITIES:
        entities.save(org, entities.EntityDetails(name, kind, aliases))
    # The three sample sites share one host, so their publishers cannot come from the domain.
    credited = {key: publishers.create(org, f"{key}.example", SITES[key]).id for key in SITES}
    editor = USERS.all(org)[0]
    editorial.write_blog(
        editor, Edit("How we choose what to publish", body=_BLOG, authors=["The editors"])
    )
    by_url = {item.content.url: item for item in ITEMS.scan(org)}
    for site, slug, category, featured in _PICKS:
        url = f"{root}/{site}/{slug}"
        edit = Edit(featured=featured, category_ids=[filed[category]], publisher_id=credited[site])
        editorial.approve_origin(org, by_url.get(url, url), edit)
    comment = "The thermal camera would suit the Homes category."
    waiting = contributions.contribute(editor, f"{root}/courier/library", comment=comment)
    editorial.edit(org, waiting.id, Edit(publisher_id=credited["courier"]))


def _add_categories(org: int) -> dict[str, int]:
    ids = {}
    for heading, titles in _GROUPS.items():
        group = categories.save_group(org, categories.GroupDetails(heading))
        for title in titles:
            ids[title] = categories.save(org, categories.CategoryDetails(title, group.id)).id
    return ids

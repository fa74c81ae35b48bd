from pathlib import Path

from chalicelib import settings
from chalicelib.accounts import organizations
from chalicelib.local import runtime
from chalicelib.local.demo import newsroom, site
from chalicelib.local.demo.stories import SITES
from chalicelib.sources import catalog as sources
from chalicelib.text import urls
from chalicelib.topics import catalog, cloning, rules, subscriptions
from chalicelib.topics.models import TOPICS, Topic
from chalicelib.topics.subscriptions import Request

_NAME = "Local energy"
_RULES = [
    *(("include", phrase) for phrase in ("solar", "wind", "battery", "heat pump")),
    ("exclude", "sponsored"),
]


def start(folder: Path, base_url: str) -> str:
    """Starts the sample site and points a topic at it. Returns what to tell the user."""
    remembered = folder / "demo-port"
    root = site.start(int(remembered.read_text()) if remembered.exists() else 0)
    remembered.write_text(root.rpartition(":")[2])
    runtime.configure(network_exempt=f"{settings.core().network_exempt},{urls.host(root)}")
    topic = _topic(organizations.default().org, root)
    newsroom.fill(topic, root)
    results = f"{base_url}/v2/topics/{topic.token}/results"
    queries = ("", "?term=batteries", "?suppress_duplicates=true", ".rss")
    return "\n".join(
        [
            "\nThe demo's public site, and its articles as data:",
            *(f"  {base_url}{path}" for path in ("/", "/api/v1/articles", "/api/v1/categories")),
            f'\nThe demo topic "{_NAME}":',
            *(f"  {results}{end}" for end in queries),
            "",
        ]
    )


def _topic(org: int, root: str) -> Topic:
    requests = [Request(sources.check("rss", f"{root}/{name}/feed")) for name in SITES]
    topic = next((topic for topic in TOPICS.all(org) if topic.name == _NAME), None)
    if topic is None:
        details = catalog.Details(_NAME, "Clean power in a fictional town", public=True)
        return cloning.create(org, details, requests, [rules.check(*rule) for rule in _RULES])
    # The sample site has moved if its port was taken.
    moved = [
        source.identity
        for source, _ in subscriptions.of(topic)
        if source.value.startswith("http://127.0.0.1:") and source.name in SITES.values()
        if not source.value.startswith(f"{root}/")
    ]
    subscriptions.remove(topic, moved)
    subscriptions.add(topic, requests)
    return topic

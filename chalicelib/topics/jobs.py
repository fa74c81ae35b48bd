from chalicelib.errors import Invalid
from chalicelib.sources import catalog as sources
from chalicelib.sources.models import Identity
from chalicelib.store import jobs, uploads
from chalicelib.store.records import Value
from chalicelib.topics import catalog, opml, subscriptions
from chalicelib.topics.subscriptions import Request

_SKIPS_LISTED = 200


class OpmlImport(Value, frozen=True):
    topic_id: int
    upload: str


class Skipped(Value, frozen=True):
    url: str
    reason: str


class OpmlReport(Value, frozen=True):
    feeds: int
    added: int
    already_present: int
    skipped_count: int
    skipped: list[Skipped]


@jobs.kind("import_opml", OpmlImport)
def import_opml(run: jobs.Run[OpmlImport]) -> OpmlReport:
    """Adding a source twice changes nothing, so a second run simply starts again."""
    topic = catalog.get(run.org, run.payload.topic_id)
    requests: dict[Identity, Request] = {}
    skipped = []
    for outline in opml.read(uploads.read(run.org, run.payload.upload)):
        try:
            wanted = sources.check("rss", outline.url, outline.name)
        except Invalid:
            skipped.append(Skipped(outline.url[:200], "not an http or https address"))
        else:
            requests.setdefault(wanted.identity, Request(wanted))
            subscriptions.check_count(len(requests))
    added = len(list(filter(None, subscriptions.add(topic, list(requests.values())))))
    run.save(run.payload, jobs.Progress(len(requests), len(requests)))
    present = len(requests) - added
    return OpmlReport(len(requests), added, present, len(skipped), skipped[:_SKIPS_LISTED])

from chalicelib import discovery
from chalicelib.errors import Invalid
from chalicelib.sources.connectors import rss
from chalicelib.sources.connectors.base import Connector

CONNECTORS = {connector.service: connector for connector in (rss.CONNECTOR,)}

_RECOGNISED = frozenset(
    """
    app_dot_net_hashtag backstitch_custom dealfind_deals facebook_hashtag facebook_mention
    facebook_user flickr_group flickr_mention google_plus_user groupon_deals instagram_area
    instagram_hashtag instagram_popular instagram_user linkedin_user living_social_deals
    one_sale_a_day_deals price_plunge_deals subreddit tanga_deals tee_fury_deals tumblr_tagged
    twitter_hashtag twitter_mention twitter_user woot_daily_deals woot_plus_deals youtube_user
    """.split()
)


class UnknownService(Invalid):
    def __init__(self, service: str) -> None:
        super().__init__(f"There is no service called {service}", field="service")


class ServiceNotAuthorized(Invalid):
    def __init__(self, service: str) -> None:
        super().__init__(f"The service {service} is not available here", field="service")


def register(added: Connector) -> Connector:
    """For a service of a higher layer, whose `jobs` module must import the caller."""
    CONNECTORS[added.service] = added
    return added


def connector(service: str) -> Connector:
    if service not in CONNECTORS:
        discovery.load_features()
    if service in CONNECTORS:
        return CONNECTORS[service]
    raise ServiceNotAuthorized(service) if service in _RECOGNISED else UnknownService(service)

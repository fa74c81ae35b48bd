"""The API's numbers for our codes. Clients store them, so a table may only grow at its end."""

from typing import NamedTuple

from chalicelib.items import provenance
from chalicelib.items.content import Content
from chalicelib.items.provenance import Form, Medium

_LANGUAGE_CODES = """
    unknown en fr es de it pt nl sv da no fi pl cs hu ro el tr ru uk ar he hi th vi id zh ja ko
    aa ab af ak am as ay az ba be bg bh bi bn bo br bs ca ceb chr co crs cy dv dz eo et eu fa fj
    fo fy ga gd gl gn gu gv ha haw hmn hr ht hy ia ie ig ik is iu jv ka kha kk kl km kn ks ku ky
    la lb lg lif ln lo lt lv mfe mg mi mk ml mn mr ms mt my na ne nr nso ny oc om or pa ps qu rm
    rn rw sa sco sd sg si sk sl sm sn so sq sr ss st su sw syr ta te tg ti tk tl tn to ts tt ug
    ur uz ve vo war wo xh yi yo za zu
"""
_REGION_CODES = """
    AF AL DZ AD AO AI AQ AG AR AM AW AU AT AZ BS BH BD BB BY BE BZ BJ BM BT BO BA BW BV BR GB IO
    BN BG BF BI KH CM CA CV BQ KY CF TD CL CX CN CC CO KM CD CG CK CR HR CU CW CY CZ CI DK DJ DM
    DO TL EC EG SV GQ ER EE SZ ET FK FO FJ FI FR TF GF PF GA GM GE DE GH GI GR GL GD GP GU GT GG
    GN GW GY HT HM HN HK HU IS IN ID IR IQ IE IM IL IT JM JP JE JO KZ KE KI KP KR KW KG LA LV LB
    LS LR LY LI LT LU MO MG MW MY MV ML MT MH MQ MR MU YT MX FM MD MC MN ME MS MA MZ MM NA NR NP
    NL NZ NC NI NE NG NU NF MK MP NO OM PK PW PS PA PG PY PE PH PN PL PT PR QA RO RU RW RE AS WS
    SM ST SA SN RS SC SL SG SK SI SB SO ZA GS SS ES LK BL SH KN LC SX MF PM VC SD SR SJ SE CH SY
    TW TJ TZ TH TG TK TO TT TN TR TM TC TV UM UG UA AE US UY UZ VU VA VE VN VG VI WF EH YE ZM ZW
    unknown AX
"""

LANGUAGES = dict(enumerate(_LANGUAGE_CODES.split()))
REGIONS = dict(enumerate(_REGION_CODES.split(), 1))
LANGUAGE_IDS = {code: number for number, code in LANGUAGES.items()}
REGION_IDS = {code: number for number, code in REGIONS.items()}


class MediaType(NamedTuple):
    title: str
    medium: Medium


MEDIA_TYPES = {
    1: MediaType("Blogs", "blog"),
    2: MediaType("Videos", "video"),
    4: MediaType("Images", "image"),
    5: MediaType("Mainstream News", "news"),
    8: MediaType("Micromedia", "micromedia"),
    9: MediaType("Forum Replies", "forum_reply"),
    10: MediaType("Forums", "forum"),
    11: MediaType("Comments", "comment"),
    12: MediaType("Facebook", "facebook"),
    13: MediaType("Aggregator", "aggregator"),
    14: MediaType("Buy/Sell", "product"),
    16: MediaType("MySpace", "myspace"),
}
MEDIA = {number: media_type.medium for number, media_type in MEDIA_TYPES.items()}
MEDIA_IDS = {medium: number for number, medium in MEDIA.items()}

FORMS: dict[int, Form] = {1: "post", 2: "reply", 3: "episode"}
FORM_IDS = {form: number for number, form in FORMS.items()}


class Provider(NamedTuple):
    id: int
    title: str


WEB = Provider(1, "Web")
TWITTER = Provider(10, "Twitter")
PROVIDERS = {
    "youtube.com": Provider(2, "YouTube"),
    "twitter.com": TWITTER,
    "x.com": TWITTER,
    "facebook.com": Provider(101, "Facebook"),
    "instagram.com": Provider(102, "Instagram"),
    "linkedin.com": Provider(103, "LinkedIn"),
    "reddit.com": Provider(104, "Reddit"),
    "news.ycombinator.com": Provider(105, "Hacker News"),
    "bsky.app": Provider(106, "Bluesky"),
    "flickr.com": Provider(107, "Flickr"),
    "vimeo.com": Provider(108, "Vimeo"),
    "github.com": Provider(109, "GitHub"),
    "tumblr.com": Provider(110, "Tumblr"),
    "woot.com": Provider(111, "Woot"),
}


def provider(content: Content) -> Provider:
    domains = provenance.domains(provenance.site(content))
    return next(filter(None, map(PROVIDERS.get, domains)), WEB)

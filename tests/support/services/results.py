import functools
import re


def numbers(site, token):
    """Those of the posts in a topic, oldest first."""
    return [int(re.search(r"Post (\d+)", str(r["title"]))[1]) for r in site.all_results(token)][
        ::-1
    ]


def picked(result, paths):
    return {path: functools.reduce(dict.get, path.split("."), result) for path in paths}

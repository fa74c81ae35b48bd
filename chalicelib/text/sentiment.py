"""The tone of a short English text, from -10 to 10 in steps of five."""

import functools
from typing import Any, Literal

Sentiment = Literal[-10, -5, 0, 5, 10]

LANGUAGES = frozenset({"en"})
_NEUTRAL_BELOW = 0.05
_STRONG_FROM = 0.5


def score(text: str) -> Sentiment:
    """Keep `text` short: the time grows with its square, and a long one scores at an extreme."""
    compound = _analyzer().polarity_scores(text)["compound"]
    if abs(compound) < _NEUTRAL_BELOW:
        return 0
    if abs(compound) < _STRONG_FROM:
        return 5 if compound > 0 else -5
    return 10 if compound > 0 else -10


@functools.cache
def _analyzer() -> Any:
    from vaderSentiment.vaderSentiment import SentimentIntensityAnalyzer

    return SentimentIntensityAnalyzer()

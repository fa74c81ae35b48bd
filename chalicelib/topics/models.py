from datetime import datetime
from typing import Literal

from chalicelib.items.content import Picture
from chalicelib.store.logged import Logged
from chalicelib.store.records import Record, Value

RuleType = Literal["include", "exclude", "nsfw"]


class Rule(Value, frozen=True):
    type: RuleType
    phrase: str = ""
    id: int = 0

    @property
    def identity(self) -> tuple[RuleType, str]:
        return self.type, self.phrase.casefold()


class Subscription(Value, frozen=True):
    source_id: int
    rules: tuple[Rule, ...] = ()


class Topic(Record, frozen=True):
    id: int
    token: str
    name: str
    created_at: datetime
    description: str | None = None
    banner: Picture | None = None
    public: bool = False
    team_id: int | None = None
    api_enabled: bool = True
    widget_enabled: bool = True
    rules: tuple[Rule, ...] = ()
    subscriptions: tuple[Subscription, ...] = ()

    @property
    def source_ids(self) -> list[int]:
        return [subscription.source_id for subscription in self.subscriptions]

    @property
    def rule_count(self) -> int:
        return len(self.rules) + sum(len(source.rules) for source in self.subscriptions)


TOPICS = Logged("topic", Topic, key=lambda topic: topic.id)

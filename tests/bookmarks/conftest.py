from tests.support.bookie import admin, ann

__all__ = ["admin", "ann"]

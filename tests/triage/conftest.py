from tests.support.studio import studio

__all__ = ["studio"]

import logging


def configure() -> None:
    """Lambda has put a handler on the root logger already; on a laptop this adds one."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(name)s: %(message)s")
    logging.getLogger("chalicelib").setLevel(logging.INFO)

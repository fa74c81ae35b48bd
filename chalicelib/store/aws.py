"""boto3 clients, made on first use and shared between threads."""

import functools
import threading
from typing import Any

_creating = threading.Lock()


@functools.cache
def client(service: str, attempts: int = 4) -> Any:
    import boto3
    from botocore.config import Config

    config = Config(
        retries={"mode": "standard", "total_max_attempts": attempts},
        connect_timeout=3,
        read_timeout=20,
        signature_version="s3v4" if service == "s3" else None,
        # Left to itself, botocore signs links to S3's global name, which redirects a new bucket.
        s3={"addressing_style": "virtual"},
    )
    # Clients are thread-safe, but making them is not.
    with _creating:
        return boto3.client(service, config=config)  # type: ignore[call-overload]

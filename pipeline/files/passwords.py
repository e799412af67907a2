"""Keeping the secrets in a URL out of messages and manifests."""

import re


def without_password(location: str) -> str:
    """Return a URL that is fit for messages and manifests."""
    if "://" not in location:
        return location
    without_query = re.sub(r"(https?://[^?]*)\?.*", r"\1", location)
    return re.sub(r"(://[^/:@]*):[^/]*@", r"\1@", without_query)

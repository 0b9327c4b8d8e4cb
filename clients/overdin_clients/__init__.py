"""The `overdin` command and the Python websocket client."""

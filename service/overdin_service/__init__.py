"""The Overdin network service."""

"""Confidence: how likely it is that a path of the search is what was said, and meant."""

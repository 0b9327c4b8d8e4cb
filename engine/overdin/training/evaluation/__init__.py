"""Scoring what was recognized against what a corpus says: its words, and what they mean."""

"""Decoding users' text files and tables. What the text means is for the callers."""

"""Decoding files and wire encodings, resampling and level checks."""

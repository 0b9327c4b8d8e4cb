"""Framing, mel bands, cepstra and deltas."""

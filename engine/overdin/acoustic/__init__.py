"""Acoustic models and their compensation for noise."""

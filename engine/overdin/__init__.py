"""Streaming noise tracking and speech recognition."""

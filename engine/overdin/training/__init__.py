"""Corpora, mixing, alignment and trainers. Recognition never imports this package."""

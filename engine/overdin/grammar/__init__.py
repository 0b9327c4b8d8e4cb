"""Grammars, their formats and their compiler. No language is wired in."""

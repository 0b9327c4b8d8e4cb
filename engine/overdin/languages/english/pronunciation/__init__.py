"""From a normalized word to its phones. Numerals and symbols are for `written`."""

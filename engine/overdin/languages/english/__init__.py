"""English, whose lexicon and rules are our own."""

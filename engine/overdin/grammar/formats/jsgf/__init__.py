"""The JSpeech Grammar Format: from text, and the files that it imports, to a network."""

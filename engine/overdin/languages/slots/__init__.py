"""Ready-made slots. The logic of each is written once, and a language supplies its words."""

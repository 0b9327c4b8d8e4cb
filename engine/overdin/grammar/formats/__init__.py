"""A reader for each way of writing a grammar. What they share is in the package above."""

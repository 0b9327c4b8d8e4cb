"""From typed phrases to a graph, and the search through it."""

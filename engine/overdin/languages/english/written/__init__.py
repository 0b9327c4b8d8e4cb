"""From text as it is typed to the words that are said. Phones are in `pronunciation`."""

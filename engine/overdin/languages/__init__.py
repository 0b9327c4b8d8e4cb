"""One description for each language: its sounds, pronouncing, numbers and written forms."""

"""One file for each language of the extra. `generic` does the work."""

"""The papers' methods and their own comparisons, on the noisy digits."""

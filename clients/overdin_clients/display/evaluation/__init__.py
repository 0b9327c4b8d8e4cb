"""The report of `overdin evaluate`: its figures, as text and as a picture."""

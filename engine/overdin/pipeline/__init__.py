"""The stages that a stream runs, and the table of methods. The algorithms lie in lower layers."""

"""Methods that take noise out of features or audio."""

"""The languages of the extra, one to a file, and the code that makes a description work."""

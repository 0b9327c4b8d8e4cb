"""What a listener could mix up: a grammar's phrases, and wake phrases with common words."""

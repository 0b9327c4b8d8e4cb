"""One module a protocol, and the messages that they exchange."""

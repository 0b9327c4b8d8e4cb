"""The Overdin network service.

A chunk of audio goes this way, and its events come back the same way:

1. `processes.websocket` parses the socket's bytes into messages.
2. `app` checks access, and routes the connection to one of `protocols`, such as `native`.
3. That protocol's handler gives each audio message to `Session.feed` in `sessions.session`.
4. The session runs the engine's `stream.feed_lazily` on the threads of `sessions.threads`.
5. The handler encodes the events, as `protocols.wire` does, and sends them.
"""

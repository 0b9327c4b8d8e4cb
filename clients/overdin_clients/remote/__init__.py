"""The parts of `overdin_clients.client`."""

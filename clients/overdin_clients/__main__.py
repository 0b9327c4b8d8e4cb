"""`python -m overdin_clients` is the `overdin` command."""

from overdin_clients.cli import main

main()

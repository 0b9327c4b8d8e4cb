#!/usr/bin/env python3
"""The container's health check: succeeds once the service inside it is ready."""

import os
import ssl
import sys
from http.client import HTTPConnection, HTTPException, HTTPSConnection

_LOOPBACK_OF = {"": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}

host = os.environ.get("OVERDIN_HOST", "")
host, port = _LOOPBACK_OF.get(host, host), int(os.environ.get("OVERDIN_PORT") or 2700)
if os.environ.get("OVERDIN_TLS_CERT"):
    # The certificate names the public host, not this address.
    unverified = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    unverified.check_hostname = False
    unverified.verify_mode = ssl.CERT_NONE
    connection: HTTPConnection = HTTPSConnection(host, port, context=unverified)
else:
    connection = HTTPConnection(host, port)
try:
    connection.request("GET", "/readyz")
    sys.exit(connection.getresponse().status != 200)
except (OSError, HTTPException) as error:
    sys.exit(f"no answer from {host} port {port}: {error}")

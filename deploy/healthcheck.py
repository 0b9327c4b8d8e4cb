#!/usr/bin/env python3
"""The container's health check: succeeds once the service inside it is ready."""

import os
import ssl
import sys
from http.client import HTTPConnection, HTTPSConnection

port = int(os.environ.get("OVERDIN_PORT", "2700"))
if os.environ.get("OVERDIN_TLS_CERT"):
    # The certificate names the public host, not loopback.
    unverified = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    unverified.check_hostname = False
    unverified.verify_mode = ssl.CERT_NONE
    connection: HTTPConnection = HTTPSConnection("127.0.0.1", port, context=unverified)
else:
    connection = HTTPConnection("127.0.0.1", port)
connection.request("GET", "/readyz")
sys.exit(connection.getresponse().status != 200)

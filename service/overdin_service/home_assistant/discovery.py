"""Announces the Wyoming port by zeroconf (mDNS), so that Home Assistant offers to add it."""

import asyncio
import ipaddress
import logging
import socket

import ifaddr
from zeroconf import Error
from zeroconf.asyncio import AsyncServiceInfo, AsyncZeroconf

from overdin_service.logs import log

_SERVICE_TYPE = "_wyoming._tcp.local."


async def announce(host: str, port: int) -> None:
    """Announce until cancelled, and only on the interfaces of a server that listens on `host`."""
    addresses = [host if ":" in host else await asyncio.to_thread(socket.gethostbyname, host)]
    if ipaddress.ip_address(addresses[0]).is_unspecified:
        ips = (entry.ip for adapter in ifaddr.get_adapters() for entry in adapter.ips)
        addresses = [ip for ip in ips if isinstance(ip, str) and not ip.startswith("127.")]  # IPv4
    name = f"overdin-{socket.gethostname().partition('.')[0]:.40}-{port}"
    service = AsyncServiceInfo(
        _SERVICE_TYPE,
        f"{name}.{_SERVICE_TYPE}",
        port,
        server=f"{name}.local.",
        parsed_addresses=addresses,
    )
    try:
        async with AsyncZeroconf(interfaces=addresses) as responder:
            # Every worker gives the same answers.
            await (await responder.async_register_service(service, cooperating_responders=True))
            log("announced by zeroconf", name=name, addresses=addresses)
            await asyncio.Future()
    except (OSError, RuntimeError, Error) as error:
        log("cannot announce by zeroconf", logging.WARNING, problem=str(error))

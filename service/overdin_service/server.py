"""The service's entry point."""

import logging
import ssl
from dataclasses import replace
from itertools import chain

from overdin import Recognizer
from overdin.errors import SettingsError
from overdin_service.config import ServerConfig
from overdin_service.logs import configure_logs, log
from overdin_service.processes.balance import Balancer
from overdin_service.processes.sockets import Listeners, listen, url_of
from overdin_service.processes.supervisor import Supervisor
from overdin_service.processes.worker import Worker
from overdin_service.sessions.client_options import DEFAULT_GRAMMAR
from overdin_service.sessions.warm_up import needs_compiling


def run_server(
    config: ServerConfig, recognizer: Recognizer, grammar_name: str = DEFAULT_GRAMMAR
) -> None:
    """Serve until SIGTERM or SIGINT. `grammar_name` is what clients are told of the grammar."""
    configure_logs(config.log_format)
    _check_certificate(config)
    for grammar in chain.from_iterable(config.grammars.values()):
        recognizer.prepare(grammar)
    listeners = listen(config)
    _announce(config, listeners)
    if listeners.wyoming:
        config = replace(config, wyoming_port=listeners.wyoming.getsockname()[1])

    def work(balancer: Balancer | None) -> None:
        Worker(config, recognizer, grammar_name, listeners, balancer).work()

    if config.workers == 1:
        work(None)
    else:
        Supervisor(work, listeners, config.workers).run()
    log("stopped")


def _check_certificate(config: ServerConfig) -> None:
    if config.tls_cert is None:
        return
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(config.tls_cert, config.tls_key)
    except OSError as error:
        message = f"cannot use {config.tls_cert} as a PEM certificate with its key: {error}"
        raise SettingsError(message) from error


def _announce(config: ServerConfig, listeners: Listeners) -> None:
    url = url_of(listeners.http, "https" if config.tls_cert else "http")
    wyoming = listeners.wyoming and url_of(listeners.wyoming, "tcp")
    log("listening", url=url, wyoming=wyoming, workers=config.workers)
    if not listeners.on_loopback:
        if not config.tokens:
            log("anyone who can reach this address can use it; set --token", logging.WARNING)
        elif listeners.wyoming:
            log("Wyoming has no tokens: anyone who can reach its port can use it", logging.WARNING)
    if needs_compiling():
        log("compiling the kernels, which happens once and takes about a minute")

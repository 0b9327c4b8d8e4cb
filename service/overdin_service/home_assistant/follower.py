"""Keeps a worker's default grammar in step with Home Assistant."""

import asyncio
import logging

from overdin import GrammarError, OverdinError
from overdin_service.config import HomeAssistantConfig
from overdin_service.home_assistant.api import Home, Unreachable, open_api
from overdin_service.home_assistant.grammars import (
    SentenceFiles,
    locales_in_use,
    read_sentence_files,
    served_home,
)
from overdin_service.logs import log
from overdin_service.sessions.session import Resources

# No event tells of a changed file or assistant, nor of an entity that is not in the registry.
_POLL_SECONDS = 30.0
# Changes come in bursts, as when an integration is added.
_DEBOUNCE_SECONDS = 1.0
_FIRST_RETRY_SECONDS = 1.0
_MAX_RETRY_SECONDS = 30.0


class Follower:
    """Reads the home whenever it changes, and compiles its grammar again."""

    def __init__(self, config: HomeAssistantConfig, resources: Resources) -> None:
        self.has_tried = asyncio.Event()
        """Set once the first attempt has worked or failed."""
        self._config = config
        self._resources = resources
        self._last_inputs: tuple[Home, SentenceFiles] | None = None
        self._problem: str | None = None
        self._retry_seconds = _FIRST_RETRY_SECONDS

    async def run(self) -> None:
        """Follow the home until cancelled, and reconnect after any failure."""
        while True:
            try:
                await self._follow()
            except Unreachable as error:
                self._warn_once(f"cannot read Home Assistant at {self._config.address}: {error}")
            except Exception as error:
                log("following Home Assistant failed", logging.ERROR, error)
                self.has_tried.set()
            await asyncio.sleep(self._retry_seconds)
            self._retry_seconds = min(2 * self._retry_seconds, _MAX_RETRY_SECONDS)

    async def _follow(self) -> None:
        async with open_api(self._config) as api:
            while True:
                await self._update(await api.read_home())
                await api.wait_for_change(at_most=_POLL_SECONDS)
                await asyncio.sleep(_DEBOUNCE_SECONDS)

    async def _update(self, home: Home) -> None:
        self._retry_seconds = _FIRST_RETRY_SECONDS
        try:
            await self._resources.compiling.run(lambda: self._compile_if_changed(home))
        except GrammarError as error:
            self._warn_once(f"cannot build the home's grammar: {error}")
        else:
            self.has_tried.set()

    def _compile_if_changed(self, home: Home) -> None:
        files = read_sentence_files(self._config.sentences, self._config.language)
        if (home, files) != self._last_inputs:
            self._last_inputs = home, files
            self._compile(home, files)
        self._problem = None

    def _compile(self, home: Home, files: SentenceFiles) -> None:
        """The assistants' languages are built ahead, so that their first command need not wait."""
        served = served_home(self._config, home, files, self._resources.catalogue.languages)
        languages = sorted({self._config.language, *locales_in_use(home)})
        for language in set(languages) - {self._config.language}:
            try:
                self._resources.recognizer.prepare(served.in_language(language).compiled)
            except OverdinError as error:
                log("cannot serve", logging.WARNING, language=language, problem=str(error))
        self._resources.catalogue.replace_default(served)
        log(
            "grammar follows Home Assistant",
            names=len(home.entities),
            areas=len(home.areas),
            floors=len(home.floors),
            triggers=len(home.triggers),
            files=sum(map(len, files.values())),
            languages=languages,
        )

    def _warn_once(self, problem: str) -> None:
        """Say each problem once, and not at every retry."""
        if problem != self._problem:
            log("keeping the last grammar and trying again", logging.WARNING, problem=problem)
        self._problem = problem
        self.has_tried.set()

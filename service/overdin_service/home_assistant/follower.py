"""Keeps a worker's default grammar in step with Home Assistant."""

import asyncio
import logging

from overdin import GrammarError, OverdinError
from overdin.units import Seconds
from overdin_service.config import HomeAssistantConfig
from overdin_service.home_assistant.api import Home, Unreachable, open_api
from overdin_service.home_assistant.grammars import languages_in_use, served_home
from overdin_service.home_assistant.sentence_files import SentenceFiles, read_sentence_files
from overdin_service.logs import log
from overdin_service.sessions.session import Resources

# No event tells of a changed file, or of an entity that is not in the registry.
_POLL: Seconds = 30.0
# Changes come in bursts, as when an integration is added.
_SETTLE: Seconds = 1.0
_FIRST_RETRY: Seconds = 1.0
_LONGEST_RETRY: Seconds = 30.0


class Follower:
    def __init__(self, config: HomeAssistantConfig, resources: Resources) -> None:
        self.has_tried = asyncio.Event()
        """Set once the first attempt has worked or failed."""
        self._config = config
        self._resources = resources
        self._source: tuple[Home, SentenceFiles] | None = None
        self._problem: str | None = None
        self._retry = _FIRST_RETRY

    async def run(self) -> None:
        """Until it is cancelled."""
        while True:
            try:
                await self._follow()
            except Unreachable as error:
                self._complain(f"cannot read Home Assistant at {self._config.address}: {error}")
            except Exception as error:
                log("following Home Assistant failed", logging.ERROR, error)
                self.has_tried.set()
            await asyncio.sleep(self._retry)
            self._retry = min(2 * self._retry, _LONGEST_RETRY)

    async def _follow(self) -> None:
        async with open_api(self._config) as api:
            while True:
                await self._update(await api.read_home())
                await api.wait_for_change(at_most=_POLL)
                await asyncio.sleep(_SETTLE)

    async def _update(self, home: Home) -> None:
        self._retry = _FIRST_RETRY
        try:
            await self._resources.compiling.run(lambda: self._compile_if_changed(home))
        except GrammarError as error:
            self._complain(f"cannot build the home's grammar: {error}")
        else:
            self.has_tried.set()

    def _compile_if_changed(self, home: Home) -> None:
        files = read_sentence_files(self._config.sentences, self._config.language)
        if (home, files) != self._source:
            self._source = home, files
            self._compile(home, files)
        self._problem = None

    def _compile(self, home: Home, files: SentenceFiles) -> None:
        """The assistants' languages are built ahead, so that their first command need not wait."""
        served = served_home(self._config, home, files, self._resources.catalogue.languages)
        languages = sorted({self._config.language, *languages_in_use(home)})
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

    def _complain(self, problem: str) -> None:
        """Say each problem once, and not at every retry."""
        if problem != self._problem:
            log("keeping the last grammar and trying again", logging.WARNING, problem=problem)
        self._problem = problem
        self.has_tried.set()

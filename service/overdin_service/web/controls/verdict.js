// What the server made of a grammar: its faults and guesses, and some things to say.

import { byId, element } from "../elements.js";

const EXAMPLES_SHOWN = 4;

export function showExamples({ examples, wake, language }) {
  const invitation = wake.length ? `Say “${wake[0]}”, and then` : "Try saying";
  const phrases = examples.slice(0, EXAMPLES_SHOWN).map((text) => element("q", "", text));
  for (const phrase of phrases) phrase.lang = language;
  byId("examples").replaceChildren(element("span", "hint", invitation), ...phrases);
}

export function showVerdict(inForce, { error, note, guessed = {}, warnings = [] }) {
  const lines = [element("p", "hint", `In use: ${inForce}`)];
  if (error) lines.unshift(element("p", "fault", error.message));
  if (note) lines.unshift(element("p", "hint", note));
  if (warnings.length) {
    lines.push(element("ul", "cautions", ...warnings.map((text) => element("li", "", text))));
  }
  const guesses = Object.entries(guessed).map(([word, phones]) =>
    element("li", "", `${word} `, element("code", "", phones)),
  );
  if (guesses.length) {
    lines.push(element("p", "hint", "Guessed pronunciations:"), element("ul", "", ...guesses));
  }
  byId("verdict").replaceChildren(...lines);
}

// The text box for a typed grammar. Each format keeps a text of its own.

import { byId, element } from "../elements.js";

const TEMPLATES = `intents:
  SwitchLight:
    data:
      - sentences:
          - "turn {state} [the] light[s]"
  SetVolume:
    data:
      - sentences:
          - "volume [to] {0..10:level}"
lists:
  state:
    values: ["on", "off"]`;

const JSGF = `public <switch> =
  lights (on | off) {state=$}
  {intent=SwitchLight};`;

const SRGS = `#ABNF 1.0;
root $menu;
$menu = sales {team=sales}
  | [tech] support {team=support};`;

/** Each key is the format's field in a `configure` message. */
export const FORMATS = new Map([
  ["phrases", { label: "Phrases, one a line", placeholder: "lights on\nlights off\nvolume 5" }],
  ["templates", { label: "Home Assistant templates, in YAML", example: TEMPLATES }],
  ["jsgf", { label: "JSGF rules", example: JSGF }],
  ["srgs", { label: "SRGS, in XML or ABNF", example: SRGS }],
]);

const COMMENT = /^\s*(#(?!\d)|\/\/)/;
/** A template's "(a;b)" is not split, so that the server can refuse it. */
const PHRASE_SEPARATOR = /[;；](?![^()]*\))/;

export class Editor {
  format = "phrases";
  #box = byId("grammar-text");
  #gutter = byId("line-numbers");
  #texts;

  /** `texts` holds what was typed earlier, by format. */
  constructor(texts, onInput) {
    this.#texts = texts;
    this.#box.addEventListener("input", () => {
      this.#texts[this.format] = this.text;
      this.#numberLines();
      onInput();
    });
    this.#box.addEventListener("scroll", () => (this.#gutter.scrollTop = this.#box.scrollTop));
  }

  get text() {
    return this.#box.value;
  }

  /** The text split as a phrase file is, with each phrase's line number. */
  get phrases() {
    const phrases = this.text.split("\n").flatMap((line, index) => {
      const texts = COMMENT.test(line) ? [] : line.split(PHRASE_SEPARATOR);
      return texts.map((text) => ({ text, line: index + 1 }));
    });
    return phrases.filter(({ text }) => text.trim());
  }

  /** Shows the text of `format`, or its example if it has none. */
  open(format) {
    const { label, example = "", placeholder = "" } = FORMATS.get(format);
    this.format = format;
    this.#box.value = this.#texts[format] || example;
    this.#box.placeholder = placeholder;
    byId("grammar-text-label").textContent = label;
    this.#numberLines();
  }

  /** Marks the box as faulty or not, and the number of the faulty `line` if there is one. */
  markFault(isFaulty, line) {
    this.#box.setAttribute("aria-invalid", isFaulty);
    this.#numberLines(line);
  }

  #numberLines(faultyLine) {
    const numbers = this.text.split("\n").map((_, index) => `${index + 1}\n`);
    const at = faultyLine ? Math.min(faultyLine, numbers.length) - 1 : numbers.length;
    this.#gutter.replaceChildren(
      numbers.slice(0, at).join(""),
      ...numbers.slice(at, at + 1).map((number) => element("mark", "", number)),
      numbers.slice(at + 1).join(""),
    );
    this.#gutter.scrollTop = this.#box.scrollTop;
  }
}

// What to listen for: a built-in grammar, typed phrases or typed JSGF. Each choice is tried on
// the server first, so faults show with no audio running, and a stream gets only good grammars.

import { byId, element } from "../elements.js";

const TYPING_PAUSE_MS = 400;
const GRAMMAR_TITLES = {
  digits: "Digits",
  numbers: "Numbers",
  spelling: "Spelling",
  yesno: "Yes or no",
};
const PHRASES = { label: "Phrases, one a line", example: "lights on\nlights off\nvolume 5" };
const JSGF = { label: "JSGF rules", example: "public <switch> = lights (on | off);" };

export class VocabularyControls {
  /** The last good choice, as fields of a `configure` message. */
  accepted = {};
  #server;
  #onAccepted;
  #menu = byId("grammar");
  #text = byId("own-words");
  #typing;
  #checks = 0;
  #inForce;

  constructor(server, onAccepted) {
    this.#server = server;
    this.#onAccepted = onAccepted;
    this.#menu.addEventListener("change", () => {
      this.#labelText();
      this.check();
    });
    this.#text.addEventListener("input", () => {
      if (this.#menu.value !== "jsgf") this.#menu.value = "phrases";
      clearTimeout(this.#typing);
      this.#typing = setTimeout(() => this.check(), TYPING_PAUSE_MS);
    });
  }

  offer({ grammars, grammar }) {
    const titleOf = (name) => GRAMMAR_TITLES[name] ?? name;
    const others = grammars.filter((name) => name !== grammar);
    const ownTitle = grammars.includes(grammar) ? titleOf(grammar) : "The server's own";
    this.#menu.prepend(
      new Option(ownTitle, "default"),
      ...others.map((name) => new Option(titleOf(name), name)),
    );
    this.#menu.value = "default";
    this.#inForce = ownTitle;
    this.#labelText();
    this.#showVerdict();
    byId("vocabulary").disabled = false;
  }

  /** Tries the present choice, and accepts it if it is good. */
  async check() {
    clearTimeout(this.#typing);
    const turn = ++this.#checks;
    const { fields, title } = this.#choice();
    if (!fields) return this.#showVerdict({ note: "Nothing is typed yet." });
    const verdict = await this.#server.tryGrammar(fields).then(
      (guessed) => ({ guessed }),
      (error) => ({ error }),
    );
    if (turn !== this.#checks) return;
    if (!verdict.error) {
      this.accepted = fields;
      this.#inForce = title;
      this.#onAccepted(fields);
    }
    this.#showVerdict(verdict);
  }

  #choice() {
    const [kind, text] = [this.#menu.value, this.#text.value];
    if (kind !== "phrases" && kind !== "jsgf") {
      return { fields: { grammar: kind }, title: this.#menu.selectedOptions[0].text };
    }
    if (!text.trim()) return {};
    if (kind === "jsgf") return { fields: { jsgf: text }, title: "your grammar" };
    const phrases = text.split(/[\n;]/).filter((phrase) => phrase.trim());
    const title = phrases.length === 1 ? "1 phrase" : `${phrases.length} phrases`;
    return { fields: { phrases }, title };
  }

  #labelText() {
    const { label, example } = this.#menu.value === "jsgf" ? JSGF : PHRASES;
    byId("own-words-label").textContent = label;
    this.#text.placeholder = example;
  }

  #showVerdict({ error, note, guessed = {} } = {}) {
    const lines = [element("p", "hint", `In use: ${this.#inForce}`)];
    if (error) lines.unshift(element("p", "fault", error.message));
    if (note) lines.unshift(element("p", "hint", note));
    const guesses = Object.entries(guessed).map(([word, phones]) =>
      element("li", "", `${word} `, element("code", "", phones)),
    );
    if (guesses.length) {
      lines.push(element("p", "hint", "Guessed pronunciations:"), element("ul", "", ...guesses));
    }
    byId("verdict").replaceChildren(...lines);
    this.#text.setAttribute("aria-invalid", error?.code === "bad_grammar");
  }
}

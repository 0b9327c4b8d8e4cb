// What to listen for: one of the server's grammars or a typed one, its language, and wake phrases.
// Each choice is tried on the server first, so faults show with no audio running, and a stream
// gets only good grammars.

import { byId } from "../elements.js";
import { recall, remember } from "./memory.js";
import { OWN_FORMATS, phrasesIn } from "./own-formats.js";
import { showExamples, showVerdict } from "./verdict.js";

const TYPING_PAUSE_MS = 400;
const GRAMMAR_TITLES = {
  digits: "Digits",
  numbers: "Numbers",
  grouped_digits: "Digits in groups",
  spelling: "Spelling",
  yesno: "Yes or no",
};
const LANGUAGE_NAMES = new Intl.DisplayNames(["en"], { type: "language" });

export class VocabularyControls {
  /** The last good choice, as fields of a `configure` message. */
  accepted = {};
  #server;
  #onAccepted;
  #menu = byId("grammar");
  #language = byId("language");
  #text = byId("own-words");
  #wake = byId("wake");
  #typing;
  #checks = 0;
  #inForce;

  constructor(server, onAccepted) {
    this.#server = server;
    this.#onAccepted = onAccepted;
    this.#menu.addEventListener("change", () => {
      this.#prepareEditor();
      this.#keep(this.#menu, this.#text);
      this.check();
    });
    this.#language.addEventListener("change", () => {
      this.#keep(this.#language);
      this.check();
    });
    this.#text.addEventListener("input", () => {
      if (!OWN_FORMATS.has(this.#menu.value)) this.#menu.value = "phrases";
      this.#keep(this.#menu, this.#text);
      this.#checkAfterTyping();
    });
    this.#wake.addEventListener("input", () => {
      this.#keep(this.#wake);
      this.#checkAfterTyping();
    });
  }

  offer(info) {
    const { grammars, grammar, languages, language, wake } = info;
    const titleOf = (name) => GRAMMAR_TITLES[name] ?? name;
    const others = grammars.filter((name) => name !== grammar);
    this.#inForce = grammars.includes(grammar) ? titleOf(grammar) : "This server's phrases";
    this.#menu.prepend(
      new Option(this.#inForce, "default"),
      ...others.map((name) => new Option(titleOf(name), name)),
    );
    this.#language.append(...languages.map((tag) => new Option(LANGUAGE_NAMES.of(tag), tag)));
    byId("language-field").hidden = languages.length < 2;
    this.#menu.value = "default";
    this.#language.value = language;
    this.#wake.value = wake.join(", ");
    const isRestored = this.#restore();
    this.#prepareEditor();
    showExamples(info);
    this.#showVerdict(info);
    byId("vocabulary").disabled = false;
    if (isRestored) this.check();
  }

  /** Tries the present choice, and accepts it if it is good. */
  async check() {
    clearTimeout(this.#typing);
    const turn = ++this.#checks;
    const { grammar, title } = this.#choice();
    if (!grammar) return this.#showVerdict({ note: "Nothing is typed yet." });
    const wake = this.#wake.value.split(/[,，]/).map((phrase) => phrase.trim());
    const fields = { ...grammar, wake: wake.filter(Boolean) };
    const verdict = await this.#server
      .tryGrammar(fields, this.#language.value)
      .catch((error) => ({ error }));
    if (turn !== this.#checks) return;
    if (!verdict.error) {
      // A grammar that has a language of its own overrules the menu.
      this.#language.value = verdict.language;
      this.accepted = { ...fields, language: verdict.language };
      this.#inForce = title;
      this.#onAccepted(this.accepted);
      showExamples(verdict);
    }
    this.#showVerdict(verdict);
  }

  #checkAfterTyping() {
    clearTimeout(this.#typing);
    this.#typing = setTimeout(() => this.check(), TYPING_PAUSE_MS);
  }

  #keep(...controls) {
    remember(Object.fromEntries(controls.map(({ id, value }) => [id, value])));
  }

  /** A choice that this server no longer offers is passed over. */
  #restore() {
    const kept = recall();
    const isOffered = ({ id, options }) =>
      id in kept && (!options || [...options].some(({ value }) => value === kept[id]));
    const controls = [this.#menu, this.#language, this.#text, this.#wake].filter(isOffered);
    for (const control of controls) control.value = kept[control.id];
    return controls.length > 0;
  }

  #choice() {
    const [kind, text] = [this.#menu.value, this.#text.value];
    if (!OWN_FORMATS.has(kind)) {
      return { grammar: { grammar: kind }, title: this.#menu.selectedOptions[0].text };
    }
    if (!text.trim()) return {};
    if (kind !== "phrases") return { grammar: { [kind]: text }, title: "your grammar" };
    const phrases = phrasesIn(text);
    const title = phrases.length === 1 ? "1 phrase" : `${phrases.length} phrases`;
    return { grammar: { phrases }, title };
  }

  /** An editor in which nothing has been typed gets the format's starter, to change or try. */
  #prepareEditor() {
    const format = OWN_FORMATS.get(this.#menu.value) ?? OWN_FORMATS.get("phrases");
    const typed = this.#text.value.trim();
    if (!typed || [...OWN_FORMATS.values()].some(({ starter }) => starter === typed)) {
      this.#text.value = format.starter ?? "";
    }
    byId("own-words-label").textContent = format.label;
    this.#text.placeholder = format.placeholder ?? "";
  }

  #showVerdict(verdict) {
    showVerdict(this.#inForce, verdict);
    const isFaulty = verdict.error?.code === "bad_grammar" && OWN_FORMATS.has(this.#menu.value);
    this.#text.setAttribute("aria-invalid", isFaulty);
  }
}

// The "Listen for" card: the language, the grammar and the wake phrases that the user wants, their
// faults, and what is in use. The choices are saved in the browser.

import { byId, element, setText } from "../elements.js";
import { anyOf, describeGrammar, grammarTitle, languageTitle, rewordFault } from "../wording.js";
import { Editor, FORMATS } from "./editor.js";

const TYPING_PAUSE_MS = 400;
const STORAGE_KEY = `overdin ${new URL(".", document.baseURI).pathname}`;
/** The server begins a message with the place of the fault. */
const PLACE = /^(?:phrase (?<phrase>\d+): |(?=line (?<line>\d+)))/;

export class GrammarControls {
  #menu = byId("grammar");
  #language = byId("language");
  #wake = byId("wake");
  #saved = load();
  #editor;
  #typingTimer;

  /** `onChange` is called after each choice, and at each pause in typing. */
  constructor(onChange) {
    const onTyping = () => {
      clearTimeout(this.#typingTimer);
      this.#typingTimer = setTimeout(onChange, TYPING_PAUSE_MS);
    };
    this.#editor = new Editor({ ...this.#saved }, () => {
      const { format, text } = this.#editor;
      this.#menu.value = format;
      this.#save({ grammar: format, [format]: text });
      onTyping();
    });
    this.#menu.addEventListener("change", () => {
      this.#openEditor();
      this.#save({ grammar: this.#menu.value });
      onChange();
    });
    this.#language.addEventListener("change", () => {
      this.#save({ language: this.#language.value });
      onChange();
    });
    this.#wake.addEventListener("input", () => {
      this.#save({ wake: this.#wake.value });
      onTyping();
    });
  }

  /** Fills in the controls from the server's `info`, and then from what was saved. */
  offer({ grammars, grammar, languages, language, wake }) {
    const others = grammars.filter((name) => name !== grammar);
    this.#menu.prepend(
      new Option(grammarTitle(grammar), "default"),
      ...others.map((name) => new Option(grammarTitle(name), name)),
    );
    this.#language.append(...languages.map((tag) => new Option(languageTitle(tag), tag)));
    byId("language-field").hidden = languages.length < 2;
    select(this.#menu, this.#saved.grammar, "default");
    select(this.#language, this.#saved.language, language);
    this.#wake.value = this.#saved.wake ?? wake.join(", ");
    this.#openEditor();
    byId("grammar-controls").disabled = false;
  }

  /** What the controls hold now. That includes any typing for which `onChange` was still due. */
  readWanted() {
    clearTimeout(this.#typingTimer);
    const wake = this.#wake.value.split(/[,，、]/).map((phrase) => phrase.trim());
    const language = this.#language.value;
    return { grammar: this.#wantedGrammar, language, wake: wake.filter(Boolean) };
  }

  showInUse(inUse) {
    const { wake, reply } = inUse;
    const waking = wake.length ? `after ${anyOf(wake)}` : "with no wake phrase";
    setText(byId("in-use"), `In use: ${describeGrammar(inUse)}, ${waking}.`);
    byId("remarks").replaceChildren(...remarks(reply));
  }

  /** Shows the server's errors for the wanted `grammar` and `wake`, each at its control. */
  showFaults({ grammar, wake }) {
    const { phrase, line } = grammar?.message.match(PLACE)?.groups ?? {};
    const faultyLine = phrase ? this.#editor.phrases[phrase - 1]?.line : Number(line);
    const place = phrase && faultyLine ? `line ${faultyLine}: ` : "";
    const isTyped = FORMATS.has(this.#menu.value);
    this.#editor.markFault(Boolean(grammar) && isTyped, faultyLine);
    this.#menu.setAttribute("aria-invalid", Boolean(grammar) && !isTyped);
    this.#wake.setAttribute("aria-invalid", Boolean(wake));

    const grammarFault = grammar && rewordFault(grammar.message.replace(PLACE, place), "grammar");
    const wakeFault = wake && rewordFault(wake.message.replace(PLACE, ""), "wake");
    const emptyNote = this.#wantedGrammar ? "" : "Nothing is typed yet.";
    setText(byId("grammar-fault"), grammarFault ?? emptyNote);
    setText(byId("wake-fault"), wakeFault ?? "");
  }

  /** A typed grammar that declares its language overrules the menu. */
  followDeclaredLanguage({ grammar, language }) {
    if (grammar[this.#menu.value] !== this.#editor.text) return;
    if (this.#language.value === language) return;
    this.#language.value = language;
    this.#save({ language });
  }

  showWaiting(isWaiting) {
    byId("waiting").hidden = !isWaiting;
  }

  get #wantedGrammar() {
    const [choice, { text }] = [this.#menu.value, this.#editor];
    if (!FORMATS.has(choice)) return { grammar: choice };
    if (choice !== "phrases") return text.trim() ? { [choice]: text } : null;
    const phrases = this.#editor.phrases.map((phrase) => phrase.text);
    return phrases.length ? { phrases } : null;
  }

  /** Under one of the server's grammars the editor shows the phrases, and typing chooses them. */
  #openEditor() {
    this.#editor.open(FORMATS.has(this.#menu.value) ? this.#menu.value : "phrases");
  }

  #save(texts) {
    try {
      localStorage.setItem(STORAGE_KEY, JSON.stringify({ ...load(), ...texts }));
    } catch {
      // Storage may be forbidden or full, and the page works without it.
    }
  }
}

/** The saved texts: `grammar`, `language`, `wake`, and one for each format. */
function load() {
  try {
    const entries = Object.entries(JSON.parse(localStorage.getItem(STORAGE_KEY)) ?? {});
    const texts = entries.filter(([, text]) => typeof text === "string");
    // A browser may still hold one text for all formats, which belongs to the chosen one.
    const { "own-words": shared, ...saved } = Object.fromEntries(texts);
    if (shared) saved[FORMATS.has(saved.grammar) ? saved.grammar : "phrases"] = shared;
    return saved;
  } catch {
    return {};
  }
}

/** Chooses `value` in a menu, or `fallback` if the menu does not offer it. */
function select(menu, value, fallback) {
  menu.value = value;
  if (menu.selectedIndex < 0) menu.value = fallback;
}

/** The server's warnings about a grammar, and the pronunciations that it guessed. */
function remarks({ warnings, guessed = {} }) {
  const parts = [element("ul", "cautions", ...warnings.map((text) => element("li", "", text)))];
  const guesses = Object.entries(guessed).map(([word, phones]) =>
    element("li", "", `${word} `, element("code", "", phones)),
  );
  if (guesses.length) {
    parts.push(element("p", "hint", "Guessed pronunciations:"), element("ul", "", ...guesses));
  }
  return parts;
}

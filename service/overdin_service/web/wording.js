// How the page words numbers, the server's names for things, and its messages.

const METHOD_TITLES = {
  full: "Full pipeline",
  none: "No compensation",
  splice: "SPLICE alone",
  "splice-map": "SPLICE, MAP form",
  "splice-plain": "SPLICE, not noise-normalized",
  "splice-pmc": "SPLICE, then PMC",
  pmc: "PMC alone",
  "pmc-sbc": "PMC with broad classes",
  vts: "VTS alone",
  shift: "Cepstral shift",
  "shift-states": "Cepstral shift by state",
  "shift-words": "Cepstral shift by word",
  "shift-iterative": "Cepstral shift, iterated",
};

const GRAMMAR_TITLES = {
  default: "This server's grammar",
  digits: "Digits",
  numbers: "Numbers",
  grouped_digits: "Digits in groups",
  spelling: "Spelling",
  yesno: "Yes or no",
};

const LANGUAGE_NAMES = new Intl.DisplayNames(["en"], { type: "language" });

export const methodTitle = (name) => METHOD_TITLES[name] ?? name;
export const grammarTitle = (name) => GRAMMAR_TITLES[name] ?? name;
export const languageTitle = (tag) => LANGUAGE_NAMES.of(tag);

/** The grammar of a configuration, as in "3 phrases in French". */
export function describeGrammar({ grammar, language, reply }) {
  const count = grammar.phrases?.length;
  const titles = {
    phrases: count === 1 ? "1 phrase" : `${count} phrases`,
    templates: "your templates",
    jsgf: "your JSGF grammar",
    srgs: "your SRGS grammar",
    grammar: grammarTitle(reply.grammar),
  };
  return `${titles[Object.keys(grammar)[0]]} in ${languageTitle(language)}`;
}

/** The server's advice is for programs. Each pattern is replaced by what can be done here. */
const ADVICE = [
  [/^a control message (is over .* bytes).*/s, "this text $1"],
  [/, or give it a pronunciation.*/s, ", or choose its language"],
  [/ heads a table.*/s, " heads a table. List only the phrases here"],
];
const TEMPLATE_ADVICE = {
  grammar: "List each phrase, or choose “My templates” as the grammar",
  wake: "Write out each wake phrase, with commas between",
};

/** The server's message about a `part`, "grammar" or "wake", in the page's terms. */
export function rewordFault(message, part) {
  const template = [/ is template syntax.*/s, ` is template syntax. ${TEMPLATE_ADVICE[part]}`];
  return sentence([template, ...ADVICE].reduce((text, rule) => text.replace(...rule), message));
}

export function sentence(message) {
  return message[0].toUpperCase() + message.slice(1) + (/[.?]$/.test(message) ? "" : ".");
}

/** As in: “hey Jarvis” or “computer”. */
export function anyOf(phrases) {
  return phrases.map((phrase) => `“${phrase}”`).join(" or ");
}

/** Rounded, with a true minus sign, which screen readers also speak. */
export function wholeNumber(value) {
  return String(Math.round(value)).replace("-", "−");
}

export function percent(probability) {
  return `${Math.round(100 * probability)}%`;
}

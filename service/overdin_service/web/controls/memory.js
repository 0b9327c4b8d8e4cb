// What was typed, kept in this browser across a reload. Storage may be forbidden or full, and the
// page then works without it.

const KEY = `overdin ${new URL(".", document.baseURI).pathname}`;

/** The texts that were kept, by name. */
export function recall() {
  try {
    const entries = Object.entries(JSON.parse(localStorage.getItem(KEY)) ?? {});
    return Object.fromEntries(entries.filter(([, text]) => typeof text === "string"));
  } catch {
    return {};
  }
}

export function remember(texts) {
  try {
    localStorage.setItem(KEY, JSON.stringify({ ...recall(), ...texts }));
  } catch {
    // Nothing is lost but the convenience.
  }
}

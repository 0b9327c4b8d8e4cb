// Finding and making elements. Strings always become text nodes, never markup.

export function byId(id) {
  return document.getElementById(id);
}

export function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** A label on an axis. The style sheet turns `at` into a position. */
export function tick(text, at) {
  const label = element("span", "tick", text);
  label.style.setProperty("--at", at);
  return label;
}

/** Leaves the same text alone, because a screen reader would announce it again. */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

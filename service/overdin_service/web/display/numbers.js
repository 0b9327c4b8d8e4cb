// Numbers as the page prints them.

/** Rounded, with a true minus sign, which screen readers also speak. */
export function wholeNumber(value) {
  return String(Math.round(value)).replace("-", "−");
}

export function percent(probability) {
  return `${Math.round(100 * probability)}%`;
}

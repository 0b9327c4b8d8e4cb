// The menus and sliders for the recognizer's settings, and for the noise that is mixed in.

import { NOISES } from "../audio/mixer.js";
import { byId } from "../elements.js";
import { methodTitle, wholeNumber } from "../wording.js";

/** Fills in the controls from the server's `info`. `onChange` gets each setting that changes. */
export function bindRecognizerControls({ methods, settings }, onChange) {
  const method = byId("method");
  method.append(...methods.map((name) => new Option(methodTitle(name), name)));
  method.value = settings.method;
  method.addEventListener("change", () => onChange({ method: method.value }));
  for (const name of ["forgetting", "sensitivity"]) {
    byId(name).value = settings[name];
    bindSlider(byId(name), (value) => value.toFixed(2), (value) => onChange({ [name]: value }));
  }
  byId("settings").disabled = false;
}

export function bindNoiseControls(mixer) {
  const [kind, level] = [byId("noise-kind"), byId("noise-level")];
  const isOff = () => level.value === level.min;
  const apply = () => {
    mixer.kind = kind.value;
    mixer.levelDb = isOff() ? -Infinity : level.valueAsNumber;
  };
  kind.append(...Object.keys(NOISES).map((name) => new Option(name)));
  kind.addEventListener("change", apply);
  bindSlider(level, (decibels) => (isOff() ? "Off" : `${wholeNumber(decibels)} dBFS`), apply);
  apply();
}

/** Shows `describe(value)` beside a slider and to screen readers. `onMove` gets the value. */
function bindSlider(slider, describe, onMove) {
  const label = () => {
    const text = describe(slider.valueAsNumber);
    slider.previousElementSibling.textContent = text;
    slider.setAttribute("aria-valuetext", text);
  };
  slider.addEventListener("input", () => {
    label();
    onMove(slider.valueAsNumber);
  });
  label();
}

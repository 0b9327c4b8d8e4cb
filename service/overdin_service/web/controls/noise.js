// The kind and level of the noise that is mixed in.

import { NOISES } from "../audio/noises.js";
import { wholeNumber } from "../display/numbers.js";
import { byId } from "../elements.js";
import { bindSlider } from "./slider.js";

export function bindNoiseControls(mixer) {
  const [kind, level] = [byId("noise-kind"), byId("noise-level")];
  const isOff = () => level.value === level.min;
  const apply = () => {
    mixer.kind = kind.value;
    mixer.level = isOff() ? -Infinity : level.valueAsNumber;
  };
  kind.append(...Object.keys(NOISES).map((name) => new Option(name)));
  kind.addEventListener("change", apply);
  bindSlider(level, (decibels) => (isOff() ? "Off" : `${wholeNumber(decibels)} dBFS`), apply);
  apply();
}

// The method, the forgetting factor and the sensitivity.

import { byId } from "../elements.js";
import { bindSlider } from "./slider.js";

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

export class SettingsControls {
  /** What the user has changed. The rest stays as the server has it. */
  chosen = {};
  #onChange;

  constructor(onChange) {
    this.#onChange = onChange;
  }

  offer({ methods, settings }) {
    const method = byId("method");
    method.append(...methods.map((name) => new Option(METHOD_TITLES[name] ?? name, name)));
    method.value = settings.method;
    method.addEventListener("change", () => this.#choose("method", method.value));
    for (const name of ["forgetting", "sensitivity"]) {
      byId(name).value = settings[name];
      bindSlider(byId(name), (value) => value.toFixed(2), (value) => this.#choose(name, value));
    }
    byId("settings").disabled = false;
  }

  #choose(name, value) {
    this.chosen[name] = value;
    this.#onChange({ [name]: value });
  }
}

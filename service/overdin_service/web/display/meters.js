// The figures of the latest noise event, and advice when the SNR is low.

import { byId } from "../elements.js";
import { wholeNumber } from "./numbers.js";

// In decibels. The gap keeps the advice from flickering.
const LOW_SNR = 3;
const RECOVERED_SNR = 6;

const LOW_SNR_ADVICE =
  "Low SNR: the speech barely rises above the noise, so words may be missed. " +
  "Move closer to the microphone, or turn the noise down.";

export class Meters {
  #advice;

  constructor(advice) {
    this.#advice = advice;
  }

  show({ level, snr, speech }) {
    write({ level, snr, speech: 100 * speech });
    if (snr === null || snr >= RECOVERED_SNR) this.#advice.hide("low_snr");
    else if (snr < LOW_SNR) this.#advice.show("low_snr", LOW_SNR_ADVICE);
  }

  clear() {
    write({ level: null, snr: null, speech: null });
  }
}

function write(figures) {
  for (const [id, value] of Object.entries(figures)) {
    byId(id).textContent = value === null ? "–" : wholeNumber(value);
  }
}

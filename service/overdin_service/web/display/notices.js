// Plain messages in a live region, at most one on each topic.

import { element } from "../elements.js";

export class Notices {
  #region;
  #byTopic = new Map();

  constructor(region) {
    this.#region = region;
  }

  show(topic, message) {
    if (this.#byTopic.get(topic)?.textContent === message) return;
    this.hide(topic);
    this.#byTopic.set(topic, this.#region.appendChild(element("p", "notice", message)));
  }

  hide(topic) {
    this.#byTopic.get(topic)?.remove();
    this.#byTopic.delete(topic);
  }

  clear() {
    this.#region.replaceChildren();
    this.#byTopic.clear();
  }
}

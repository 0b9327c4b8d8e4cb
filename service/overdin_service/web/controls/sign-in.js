// The form that asks for a token, shown only once the server has asked for one.

import { byId } from "../elements.js";

export class SignIn {
  #form = byId("sign-in");
  #field = byId("token");

  constructor(onToken) {
    this.#form.addEventListener("submit", (event) => {
      event.preventDefault();
      onToken(this.#field.value.trim());
    });
  }

  show() {
    this.#form.hidden = false;
    this.#field.focus();
    this.#field.select();
  }

  hide() {
    if (this.#form.contains(document.activeElement)) byId("microphone").focus();
    this.#form.hidden = true;
  }
}

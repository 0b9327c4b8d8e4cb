// The configuration that is in use, and how the one that the user wants becomes it.
//
// A wanted grammar and wanted wake phrases are tried on the server first, so their faults show
// with no audio running. They are accepted separately: a fault in one never holds back the other.

import { RETRY_MS } from "./server/server.js";

const SERVER_GRAMMAR = { grammar: "default" };

export class Configuration {
  /**
   * What a stream is sent, and what the page shows: `{ grammar, language, wake, settings, reply }`.
   * `grammar` is a field of `configure`, such as `{ phrases }`, and `reply` is the server's
   * description of it.
   */
  inUse = null;
  #server;
  #page;
  #applying = null;
  #isOutdated = false;
  #retry;

  /**
   * `page` has these functions:
   * - `onInfo(info)` is called once, with what the server offers.
   * - `readWanted()` returns `{ grammar, language, wake }`. `grammar` is null if nothing is typed.
   * - `onChange(fields)` gets the fields of `configure` that have changed.
   * - `onChecked(faults)` gets the server's errors for the wanted `grammar` and `wake`, if any.
   * - `onFailure(error)` is called when the server cannot be asked.
   */
  constructor(server, page) {
    this.#server = server;
    this.#page = page;
  }

  /** All that is in use, as the fields of a `configure` message. */
  get fields() {
    return { ...listeningFields(this.inUse), ...this.inUse.settings };
  }

  /** Settings need no trial, since the controls offer only valid ones. */
  changeSettings(changed) {
    this.inUse = { ...this.inUse, settings: { ...this.inUse.settings, ...changed } };
    this.#page.onChange(changed);
  }

  /**
   * Puts into use as much of the wanted configuration as the server accepts. If the server is
   * away, this rejects, and goes on trying in the background.
   */
  apply() {
    clearTimeout(this.#retry);
    this.#isOutdated = true;
    return (this.#applying ??= this.#applyLatest());
  }

  /** As `apply`, for a caller that leaves failures to `onFailure`. */
  applyInBackground() {
    this.apply().catch(() => {});
  }

  async #applyLatest() {
    try {
      if (!this.inUse) this.#begin(await this.#server.info());
      let outcome;
      while (this.#isOutdated) {
        this.#isOutdated = false;
        outcome = await this.#negotiate(this.#page.readWanted());
      }
      this.#use(outcome.accepted);
      this.#page.onChecked(outcome.faults);
    } catch (error) {
      if (error.isTemporary) this.#retry = setTimeout(() => this.applyInBackground(), RETRY_MS);
      this.#page.onFailure(error);
      throw error;
    } finally {
      this.#applying = null;
    }
  }

  #begin(info) {
    const { method, forgetting, sensitivity } = info.settings;
    const settings = { method, forgetting, sensitivity };
    const { language, wake } = info;
    this.inUse = { grammar: SERVER_GRAMMAR, language, wake, settings, reply: info };
    this.#page.onInfo(info);
  }

  /** A part that is refused stays as it is, or failing that, goes back to the default. */
  async #negotiate(wanted) {
    const { inUse } = this;
    const grammars = [
      ...(wanted.grammar ? [{ grammar: wanted.grammar }] : []),
      { grammar: inUse.grammar },
      { grammar: inUse.grammar, language: inUse.language },
      { grammar: SERVER_GRAMMAR },
    ].map((candidate) => ({ ...candidate, wake: [] }));
    const grammar = await this.#firstAccepted(grammars, wanted.language);
    const wakes = [wanted.wake, inUse.wake, []].map((wake) => ({ ...grammar.accepted, wake }));
    const wake = wanted.wake.length ? await this.#firstAccepted(wakes, wanted.language) : null;
    return {
      accepted: (wake ?? grammar).accepted,
      faults: { grammar: wanted.grammar && grammar.fault, wake: wake?.fault },
    };
  }

  /** The first of `candidates` that the server accepts, and its error for the very first. */
  async #firstAccepted(candidates, language) {
    let fault;
    for (const candidate of candidates) {
      try {
        const reply = await this.#server.tryConfiguration(listeningFields(candidate), language);
        return { accepted: { ...candidate, language: reply.language, reply }, fault };
      } catch (error) {
        if (!error.isBadInput) throw error;
        fault ??= error;
      }
    }
    throw fault;
  }

  #use(accepted) {
    const [before, after] = [this.inUse, accepted].map(listeningFields);
    this.inUse = { ...this.inUse, ...accepted };
    if (JSON.stringify(before) !== JSON.stringify(after)) this.#page.onChange(after);
  }
}

function listeningFields({ grammar, language, wake }) {
  return { ...grammar, language, wake };
}

// The server that this page came from. Addresses are relative, so a proxy may add a prefix.

export const RETRY_MS = 1000;
/** Long enough to compile a large grammar. */
const REPLY_TIMEOUT_MS = 60_000;
const MESSAGE_TOO_BIG = 1009;
const TOO_LARGE = { code: "too_large", message: "This is more text than the server takes." };
const UNREACHABLE = "The server cannot be reached. Is it still running?";
const TEMPORARY_CODES = ["busy", "idle", "internal", "shutting_down", "unreachable"];
const INPUT_CODES = ["bad_grammar", "bad_request", "too_large"];

export class ServerError extends Error {
  /** `code` is one of the protocol's error codes, or "unreachable". */
  constructor({ code, message }) {
    super(message);
    this.code = code;
  }

  /** Whether the same request may succeed later. */
  get isTemporary() {
    return TEMPORARY_CODES.includes(this.code);
  }

  /** Whether the fault is in what the user typed or chose. */
  get isBadInput() {
    return INPUT_CODES.includes(this.code);
  }
}

export class Server {
  constructor(token) {
    this.token = token;
  }

  async info() {
    return (await this.#get(this.#address("v1/info"))).json();
  }

  async file(url) {
    return (await this.#get(url)).blob();
  }

  openSocket(query) {
    const url = this.#address("v1/stream", query);
    url.protocol = url.protocol.replace("http", "ws");
    return new WebSocket(url);
  }

  /**
   * Sends `fields` in a `configure` message on a separate stream with no audio, and returns the
   * reply. `language` is for a grammar that neither declares one nor is given one in `fields`.
   */
  async tryConfiguration(fields, language) {
    const socket = this.openSocket({ track_only: true, language });
    let reply, timer;
    // Waiting for the close frees this stream's place on a server that is nearly full.
    const closing = await new Promise((resolve) => {
      socket.onclose = resolve;
      timer = setTimeout(resolve, REPLY_TIMEOUT_MS);
      socket.onopen = () => {
        socket.send(JSON.stringify({ type: "configure", ...fields }));
        socket.send(JSON.stringify({ type: "end" }));
      };
      socket.onmessage = ({ data }) => {
        const event = JSON.parse(data);
        if (event.type === "configured" || event.type === "error") reply ??= event;
      };
    });
    clearTimeout(timer);
    socket.close();
    if (reply?.type === "configured") return reply;
    if (reply) throw new ServerError(reply);
    if (closing?.code === MESSAGE_TOO_BIG) throw new ServerError(TOO_LARGE);
    // A browser hides why a websocket was refused, but a plain request is told.
    await this.info();
    throw unreachable("The server answers, but a websocket cannot reach it.");
  }

  #address(path, query = {}) {
    const url = new URL(path, document.baseURI);
    url.search = new URLSearchParams(query);
    if (this.token) url.searchParams.set("token", this.token);
    return url;
  }

  async #get(url) {
    const response = await fetch(url).catch(() => Promise.reject(unreachable()));
    if (response.ok) return response;
    if (response.status === 401) {
      const message = this.token
        ? "The server did not accept that token."
        : "This server needs an access token.";
      throw new ServerError({ code: "unauthorized", message });
    }
    // A proxy's error page is not the protocol's JSON.
    const { code, message } = await response.json().catch(() => ({}));
    if (!code) throw unreachable(`The server answered with status ${response.status}.`);
    throw new ServerError({ code, message: `The server refused: ${message}.` });
  }
}

function unreachable(reason) {
  return new ServerError({ code: "unreachable", message: reason || UNREACHABLE });
}

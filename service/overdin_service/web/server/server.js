// The server that this page came from. Addresses are relative, so a proxy may add a prefix.

const UNREACHABLE = "The server cannot be reached. Is it still running?";

export class ServerError extends Error {
  /** `code` is one of the protocol's error codes, or "unreachable". */
  constructor({ code, message }) {
    super(message);
    this.code = code;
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

  /** Compiles a grammar on a stream of its own, and gives the `configured` reply. */
  tryGrammar(grammar, language) {
    const socket = this.openSocket({ track_only: true, language });
    return new Promise((resolve, reject) => {
      socket.onopen = () => {
        socket.send(JSON.stringify({ type: "configure", ...grammar }));
        socket.send(JSON.stringify({ type: "end" }));
      };
      socket.onmessage = ({ data }) => {
        const event = JSON.parse(data);
        if (event.type === "configured") resolve(event);
        if (event.type === "error") reject(new ServerError(event));
      };
      socket.onclose = ({ reason }) => reject(unreachable(reason));
    });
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

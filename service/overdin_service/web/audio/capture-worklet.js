// Runs on the audio thread, and gathers its tiny blocks into chunks for the page.

const CHUNK_SECONDS = 0.03;

class Capture extends AudioWorkletProcessor {
  #chunk = new Float32Array(Math.round(CHUNK_SECONDS * sampleRate));
  #filled = 0;

  process([[block = []]]) {
    for (const sample of block) {
      this.#chunk[this.#filled++] = sample;
      if (this.#filled === this.#chunk.length) {
        this.port.postMessage(this.#chunk);
        this.#filled = 0;
      }
    }
    return true;
  }
}

registerProcessor("capture", Capture);

// One panel: the latest frames, one pixel for each frame and band, stretched by the style sheet.

export class Spectrogram {
  #canvas;
  #bands;
  #capacity;
  /** A ring of columns, stored as rows of the picture, highest band first. */
  #pixels;

  constructor(canvas, bands, capacity) {
    this.#canvas = canvas;
    this.#bands = canvas.height = bands;
    this.#capacity = capacity;
    this.#pixels = new Uint32Array(bands * capacity);
  }

  /** Stores the base64 `rows` from frame `first` on, in the colours of `palette`. */
  write(first, rows, palette) {
    const bytes = atob(rows);
    for (let i = 0; i < bytes.length; i++) {
      const column = (first + Math.floor(i / this.#bands)) % this.#capacity;
      const row = this.#bands - 1 - (i % this.#bands);
      this.#pixels[row * this.#capacity + column] = palette[bytes.charCodeAt(i)];
    }
  }

  /** Shows the frames from `first` to `end` at the left of a picture `width` frames wide. */
  draw(first, end, width) {
    const picture = new ImageData(width, this.#bands);
    const pixels = new Uint32Array(picture.data.buffer);
    for (let row = 0; row < this.#bands; row++) {
      for (let frame = first; frame < end; frame++) {
        pixels[row * width + frame - first] =
          this.#pixels[row * this.#capacity + (frame % this.#capacity)];
      }
    }
    if (this.#canvas.width !== width) this.#canvas.width = width;
    this.#canvas.getContext("2d").putImageData(picture, 0, 0);
  }
}

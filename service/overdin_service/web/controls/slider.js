// A range input whose value is spelt out beside it, and to screen readers.

/** `describe` turns the slider's number into text. `onMove` gets the number. */
export function bindSlider(slider, describe, onMove) {
  const label = () => {
    const text = describe(slider.valueAsNumber);
    slider.previousElementSibling.textContent = text;
    slider.setAttribute("aria-valuetext", text);
  };
  slider.addEventListener("input", () => {
    label();
    onMove(slider.valueAsNumber);
  });
  label();
}

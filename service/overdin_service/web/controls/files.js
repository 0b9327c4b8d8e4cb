// The two ways to choose a file: the picker, and a drop anywhere on the page.

import { byId } from "../elements.js";

export function onFileChosen(use) {
  const picker = byId("file");
  byId("open").addEventListener("click", () => picker.click());
  picker.addEventListener("change", () => {
    if (picker.files.length) use(picker.files[0]);
    // Otherwise, choosing the same file again would not be a change.
    picker.value = "";
  });

  for (const type of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(type, (event) => {
      const { types, files } = event.dataTransfer;
      if (!types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", type === "dragover");
      if (type === "drop" && files.length) use(files[0]);
    });
  }
}

// Every page loads this. It starts the module that each `data-module` element names.
import { announce } from "./dom.js";

for (const root of document.querySelectorAll("[data-module]")) {
  import(`./${root.dataset.module}.js`).then((module) => module.start(root));
}

document.addEventListener("click", async (event) => {
  const button = event.target.closest("[data-copy]");
  if (!button) return;
  const code = button.parentElement.querySelector("code");
  const message = (await copy(code)) ? "Copied" : "Selected";
  button.textContent = message;
  announce(message);
  setTimeout(() => (button.textContent = "Copy"), 1500);
});

async function copy(code) {
  try {
    await navigator.clipboard.writeText(code.textContent);
    return true;
  } catch {
    // A page served over plain HTTP, as on many intranets, has no clipboard API.
    getSelection().selectAllChildren(code);
    return document.execCommand("copy");
  }
}

// A thumbnail that fails leaves its plain background, and not the browser's broken picture.
const blank = (image) => (image.src = "data:image/svg+xml,<svg xmlns='http://www.w3.org/2000/svg'/>");
document.addEventListener("error", ({ target }) => target.matches(".card img") && blank(target), true);
for (const image of document.querySelectorAll(".card img")) {
  if (image.complete && image.currentSrc && !image.naturalWidth) blank(image);
}

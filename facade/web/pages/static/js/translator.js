// Shows the translation, or the reason that there is none, below the form.
import { element, fetchPart } from "./dom.js";

export function start(form) {
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    const options = { method: "POST", body: new URLSearchParams(new FormData(form)) };
    const outcome = await fetchPart(form.action, "outcome", options).catch(() => null);
    const failure = element("p", { className: "notice" }, "The server did not answer; try again.");
    const shown = document.getElementById("outcome");
    shown.replaceChildren(...(outcome?.children ?? [failure]));
    shown.scrollIntoView({ block: "nearest" });
  });
}

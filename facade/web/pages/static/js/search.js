// Shows the matches while one types.
import { announce, debounced, fetchPart, withQuery } from "./dom.js";

export function start(root) {
  const form = root.querySelector("form");
  let pending;

  async function update() {
    pending?.abort();
    pending = new AbortController();
    const url = withQuery(form.action, [...new FormData(form)].filter(([, value]) => value));
    const options = { signal: pending.signal, headers: { Accept: "text/html" } };
    // If this fails, the form still submits, and the next page says why.
    const results = await fetchPart(url, "results", options).catch(() => null);
    if (!results) return;
    document.getElementById("results").replaceWith(results);
    history.replaceState(null, "", url);
    document.querySelector("a.json").href = withQuery(url, { f: "json" });
    document.querySelector(".everything")?.remove();
    announce(document.getElementById("matched").textContent);
  }

  const field = form.elements.q;
  const soon = debounced(update, 300);
  field.addEventListener("input", soon);
  if (field.value !== field.defaultValue) soon();
}

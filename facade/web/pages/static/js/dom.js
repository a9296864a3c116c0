// Text only ever enters the page as text nodes: upstreams choose most of it.

export function element(name, properties = {}, ...children) {
  const made = Object.assign(document.createElement(name), properties);
  made.append(...children);
  return made;
}

export function svgElement(name, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  return made;
}

/** Say something to those who use a screen reader. */
export function announce(text) {
  document.getElementById("announcer").textContent = text;
}

export function configOf(root) {
  return JSON.parse(root.querySelector("script[type='application/json']").textContent);
}

export function withQuery(url, parameters) {
  const query = new URLSearchParams(parameters).toString();
  return query ? `${url}${url.includes("?") ? "&" : "?"}${query}` : url;
}

/** Resolves to a successful response; otherwise rejects with the reason that the server gave. */
export async function request(url, options) {
  const response = await fetch(url, options);
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Error(problem.detail ?? `The server answered ${response.status}.`);
}

/** The element with this id in another of our pages, or null. */
export async function fetchPart(url, id, options) {
  const response = await fetch(url, options);
  return new DOMParser().parseFromString(await response.text(), "text/html").getElementById(id);
}

export function debounced(action, milliseconds) {
  let timer;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(action, milliseconds);
  };
}

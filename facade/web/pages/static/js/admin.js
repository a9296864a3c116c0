// The server never writes the admin token into a page. If it came in the address, this hands it
// on to the report's other forms, so that they open without a login.
import { withQuery } from "./dom.js";

export function start(root) {
  const token = new URLSearchParams(location.search).get("access_token");
  if (!token) return;
  for (const link of [...root.querySelectorAll("a"), document.querySelector("a.json")]) {
    link.href = withQuery(link.search, { access_token: token });
  }
}

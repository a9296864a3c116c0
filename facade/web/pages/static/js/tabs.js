// Turns sections with headings into tabs. Without a script they simply follow each other.
import { element } from "./dom.js";

export function start(root, chosen = 0) {
  const panels = [...root.children];
  const tabs = panels.map((panel, number) => {
    const heading = panel.querySelector("h3");
    const tab = element("button", { type: "button", id: `tab-${number}` }, heading.textContent);
    heading.classList.add("unseen");
    panel.id = `panel-${number}`;
    panel.setAttribute("role", "tabpanel");
    panel.setAttribute("aria-labelledby", tab.id);
    tab.setAttribute("role", "tab");
    tab.setAttribute("aria-controls", panel.id);
    tab.addEventListener("click", () => show(number));
    return tab;
  });

  function show(number) {
    root.dataset.chosen = chosen = number;
    tabs.forEach((tab, other) => {
      tab.setAttribute("aria-selected", other === number);
      tab.tabIndex = other === number ? 0 : -1;
      panels[other].hidden = other !== number;
    });
  }

  const list = element("div", {}, ...tabs);
  list.setAttribute("role", "tablist");
  list.setAttribute("aria-label", "Clients");
  list.addEventListener("keydown", (event) => {
    const next = { ArrowRight: chosen + 1, ArrowLeft: chosen - 1, Home: 0, End: -1 }[event.key];
    if (next === undefined) return;
    event.preventDefault();
    show((next + tabs.length) % tabs.length);
    tabs[chosen].focus();
  });
  root.prepend(list);
  show(chosen);
}

// The controls of time and other dimensions, and the query that their values make.
import { debounced } from "./dom.js";

const FRAME = 700; // Milliseconds that each step is shown for, at least, while playing.

export class Dimension {
  /** `changed` is called after each choice. Playing waits while `isBusy`. */
  constructor(root, described, changed, isBusy) {
    Object.assign(this, described);
    this.field = root.querySelector("input[type=text], select");
    this.slider = root.querySelector("input[type=range]");
    this.value = this.default;
    this.field.addEventListener("change", () => {
      this.value = this.field.value.trim();
      changed();
    });
    if (!this.slider) return;
    // Dragging passes many steps, and the upstream should not be asked for each of them.
    const soon = debounced(changed, 150);
    this.slider.addEventListener("input", () => {
      this.value = this.steps[this.slider.valueAsNumber];
      soon();
    });
    this.#playWith(root.querySelector(".play"), changed, isBusy);
  }

  get value() {
    return this.field.value;
  }

  set value(wanted) {
    this.field.value = wanted || this.default;
    if (this.field.selectedIndex < 0) this.field.value = this.default;
    if (!this.slider) return;
    // Times in UTC sort as text.
    this.slider.value = Math.max(0, this.steps.findLastIndex((step) => step <= this.value));
    this.slider.setAttribute("aria-valuetext", this.value);
  }

  get isChosen() {
    return this.value !== this.default;
  }

  #playWith(button, changed, isBusy) {
    let timer;
    const step = () => {
      if (isBusy() || document.hidden) return;
      this.value = this.steps[(this.slider.valueAsNumber + 1) % this.steps.length];
      changed();
    };
    button.addEventListener("click", () => {
      timer = timer ? clearInterval(timer) : setInterval(step, FRAME);
      button.setAttribute("aria-pressed", Boolean(timer));
    });
  }
}

/** Defaults are left out, so that the tiles are those that everyone else gets from the cache. */
export function queryOf(dimensions) {
  const chosen = dimensions.filter((dimension) => dimension.isChosen);
  const time = chosen.find((dimension) => dimension.isTime);
  const cuts = chosen
    .filter((dimension) => dimension !== time)
    .map(({ axis, value, isNumber }) => `${axis}(${isNumber ? value : `"${value}"`})`);
  return { ...(time && { datetime: time.value }), ...(cuts.length && { subset: cuts.join(",") }) };
}

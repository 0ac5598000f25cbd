// SPDX-License-Identifier: GPL-3.0-or-later
// Builds elements. A string always becomes a text node, so no name can turn into markup.

/** @typedef {Node | string | null | false} Child */

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Record<string, string>} attributes
 * @param {...Child} children
 */
export function el(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    element.setAttribute(name, value);
  }
  for (const child of children) {
    if (child) {
      element.append(child);
    }
  }
  return element;
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** @param {string} id Of an input or a select. */
export function field(id) {
  return /** @type {HTMLInputElement} */ (byId(id));
}

/**
 * Leaves equal text alone, which a screen reader would otherwise say again.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) {
    element.textContent = text;
  }
}

/**
 * @param {string} text
 * @param {"" | "on" | "warn"} tone
 */
export function badge(text, tone = "") {
  return el("bdi", { class: `tag ${tone}` }, text);
}

/**
 * A term with its values for a definition list, or nothing if it has none.
 * @param {string} term
 * @param {(string | null)[]} values
 * @param {"bdi" | "code"} tag
 */
export function fact(term, values, tag) {
  const shown = values.filter(Boolean).map((value) => el(tag, {}, value));
  return shown.length > 0 ? [el("dt", {}, term), el("dd", {}, ...shown)] : [];
}

/** @type {Record<string, string>} */
const TONES = {
  awake: "good", up: "good", reachable: "good", asleep: "rest", late: "rest",
  down: "bad", failing: "bad", unreachable: "bad", "no carrier": "bad",
};

/** @param {string} state */
export function stateLabel(state) {
  return el("span", { class: `state ${TONES[state] || ""}` }, state);
}

/**
 * A button that ignores presses while its action runs.
 * @param {Child} label
 * @param {string} key Stays the same when the button is built anew, which then keeps the focus.
 * @param {() => unknown} action
 * @param {Record<string, string>} attributes
 */
export function button(label, key, action, attributes = {}) {
  const element = el("button", { type: "button", "data-key": key, ...attributes }, label);
  element.addEventListener("click", async () => {
    if (!element.hasAttribute("aria-busy")) {
      element.setAttribute("aria-busy", "true");
      try {
        await action();
      } finally {
        element.removeAttribute("aria-busy");
      }
    }
  });
  return element;
}

/**
 * @param {string} label
 * @param {boolean} on
 * @param {(on: boolean) => unknown} change
 */
export function toggle(label, on, change) {
  return button(null, label, () => change(!on),
    { role: "switch", "aria-checked": String(on), "aria-label": label });
}

/** @type {WeakMap<Element, string>} */
const builtFrom = new WeakMap();

/**
 * Gives a parent one child for each value, and builds only those that it lacks.
 * @template T
 * @param {Element} parent
 * @param {T[]} values Plain data, with all that `build` shows.
 * @param {(value: T) => Element} build
 */
export function sync(parent, values, build) {
  const old = new Map([...parent.children].map((child) => [builtFrom.get(child), child]));
  const wanted = new Set(values.map((value) => {
    const signature = JSON.stringify(value);
    const child = old.get(signature) || build(value);
    builtFrom.set(child, signature);
    return child;
  }));
  [...parent.children].filter((child) => !wanted.has(child)).forEach((child) => child.remove());
  let next = parent.firstElementChild;
  for (const child of wanted) {
    if (child === next) {
      next = child.nextElementSibling;
    } else {
      parent.insertBefore(child, next);
    }
  }
}

/** @returns {() => void} Moves the focus, if it has been lost since, to the same control. */
export function rememberFocus() {
  const focused = document.activeElement || document.body;
  const key = focused.getAttribute("data-key");
  // Someone who works by keyboard follows the control, unless they have scrolled away from it.
  const { top } = focused.getBoundingClientRect();
  const follows = focused.matches(":focus-visible") && top >= 0 && top < innerHeight;
  return () => {
    if (key && !(document.activeElement && document.activeElement.matches("a, button, input"))) {
      const scope = document.querySelector("dialog[open]") || byId("app");
      const heir = scope.querySelector(`[data-key="${CSS.escape(key)}"]`) ||
        scope.querySelector("section:not([hidden]) h1") || scope.querySelector("button");
      if (heir instanceof HTMLElement) {
        heir.focus({ preventScroll: !follows });
      }
    }
  };
}

const PAGE_ROWS = 60;

/**
 * A long list that gets its rows as the reader comes near them.
 * @param {HTMLElement} more The button below it.
 * @param {() => void} render
 */
export function pager(more, render) {
  let limit = PAGE_ROWS;
  const extend = () => {
    limit += PAGE_ROWS;
    render();
  };
  const observer = new IntersectionObserver((entries) => {
    if (entries.some((entry) => entry.isIntersecting)) {
      extend();
      // Asks anew, as the button may still be near.
      observer.unobserve(more);
      observer.observe(more);
    }
  }, { rootMargin: "600px" });
  observer.observe(more);
  more.addEventListener("click", extend);
  return {
    /** @type {<T>(values: T[]) => T[]} */
    cut(values) {
      more.hidden = values.length <= limit;
      return values.slice(0, limit);
    },
    restart() {
      limit = PAGE_ROWS;
      render();
    },
  };
}

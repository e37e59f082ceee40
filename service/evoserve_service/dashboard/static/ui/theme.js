// Light or dark: as the system has it, until the person chooses the other.

import { h } from "./dom.js";
import { withStorage } from "./storage.js";

const KEY = "evoserve-theme";
const COLORS = [
  "text",
  "muted",
  "line",
  "surface",
  "accent",
  "good",
  "warn",
  "bad",
  "violet",
  "teal",
  "pink",
];

const root = document.documentElement;
const systemIsDark = matchMedia("(prefers-color-scheme: dark)");

/** The page's colors by name, for the charts, which cannot read CSS. */
export const colors = {};

function apply() {
  const probe = root.appendChild(h("span"));
  for (const name of COLORS) {
    probe.style.color = `var(--${name})`;
    colors[name] = getComputedStyle(probe).color;
  }
  probe.remove();
  dispatchEvent(new Event("themechange"));
}

export function toggleTheme() {
  const opposite = systemIsDark.matches ? "light" : "dark";
  root.dataset.theme = root.dataset.theme === opposite ? "" : opposite;
  withStorage("localStorage", (storage) => storage.setItem(KEY, root.dataset.theme));
  apply();
}

root.dataset.theme = withStorage("localStorage", (storage) => storage.getItem(KEY)) ?? "";
systemIsDark.addEventListener("change", apply);
apply();

// Light or dark: the browser's preference, until the reader chooses.

import { h, redraw } from "./dom.js";
import { setting } from "./values.js";

const chosen = setting("localStorage", "livealloc.theme");
const prefersDark = matchMedia("(prefers-color-scheme: dark)");
prefersDark.addEventListener("change", redraw);
if (chosen.get()) document.documentElement.dataset.theme = chosen.get();

const theme = () => chosen.get() ?? (prefersDark.matches ? "dark" : "light");

export function themeButton() {
  const other = theme() === "dark" ? "light" : "dark";
  const onclick = () => chosen.set((document.documentElement.dataset.theme = other));
  return h("button.quiet", { onclick }, other === "dark" ? "Dark theme" : "Light theme");
}

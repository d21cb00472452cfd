// The offline report: one allocation, read from the page itself.

import { h, mount } from "../base/dom.js";
import { themeButton } from "../base/theme.js";
import { brand, statusPill } from "../views/parts.js";
import { sceneOf, Viewpoint } from "../views/scene.js";
import { question, systemPanels } from "../views/system.js";
import { assumptionsPanel, methodPanel } from "./basis.js";
import { inputsPanel } from "./inputs.js";
import { onPaper, paperPanels } from "./paper.js";

const { model, allocation, origin } = JSON.parse(document.getElementById("data").textContent);
const source = { name: allocation.system, model, allocation, whole: allocation };
const onScreen = new Viewpoint();

function page(viewpoint) {
  const scene = sceneOf({ ...source, viewpoint });
  const made = `Made ${origin.time} by livealloc ${origin.version}`;
  return h(
    "main.report",
    // Paper gets elements of its own, so that what it unfolds is not left so on the screen.
    { key: String(viewpoint.isPrinted), drawn: (main) => viewpoint.isPrinted && unfold(main) },
    h(
      "header.title",
      h(
        "div",
        h("h1", h("bdi", source.name), statusPill(allocation.status)),
        h("p.about", question(allocation, model)),
        h("p.made", made, origin.file && [" from ", h("bdi", origin.file)], "."),
      ),
      h("div.tools", themeButton(), brand()),
    ),
    systemPanels(scene),
    viewpoint.isPrinted && paperPanels(scene),
    assumptionsPanel(scene),
    methodPanel(scene),
    inputsPanel(scene, origin),
  );
}

function unfold(main) {
  for (const details of main.querySelectorAll("details")) details.open = true;
}

// Mounting draws at once, and printing does not wait for the next frame.
const show = (viewpoint) => mount(document.getElementById("page"), () => page(viewpoint));
let scrolled = 0;
addEventListener("beforeprint", () => {
  scrolled = scrollY;
  show(onPaper(onScreen));
});
addEventListener("afterprint", () => {
  show(onScreen);
  scrollTo(0, scrolled);
});
show(onScreen);

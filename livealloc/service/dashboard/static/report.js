// The offline report: one allocation, read from the page itself.

import { h, mount } from "./base/dom.js";
import { themeButton } from "./base/theme.js";
import { brand, statusPill } from "./views/parts.js";
import { sceneOf, Viewpoint } from "./views/scene.js";
import { question, systemPanels } from "./views/system.js";

const { model, allocation } = JSON.parse(document.getElementById("data").textContent);
const source = {
  name: allocation.system,
  model,
  allocation,
  whole: allocation,
  viewpoint: new Viewpoint(),
};

mount(document.getElementById("page"), () =>
  h(
    "main.report",
    h(
      "header.title",
      h(
        "div",
        h("h1", h("bdi", source.name), statusPill(allocation.status)),
        h("p.about", question(allocation, model)),
      ),
      h("div.tools", themeButton(), brand()),
    ),
    systemPanels(sceneOf(source)),
  ),
);

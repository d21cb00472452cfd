// The model, as it was written.

import { h } from "../base/dom.js";
import { capitalised, counted } from "../base/figures.js";
import { isMap, own, remembered } from "../base/values.js";
import { figureName } from "../views/answer/sentences.js";
import { assumedMark, table } from "../views/parts.js";

const LAYERS = {
  modules: "Module",
  blocks: "Block",
  programs: "Program",
  functions: "Function",
  software: "Software",
};
// What commands keep for their own use. No plan depends on it.
const BOOKKEEPING = ["sources", "followed", "pulled", "$schema"];
let isOpen = false;

const given = (map) =>
  Object.entries(map).filter(([key, value]) => value != null && !BOOKKEEPING.includes(key));

/** In the manner of YAML, on one line. */
function written(value) {
  if (Array.isArray(value)) return `[${value.map(written).join(", ")}]`;
  if (!isMap(value)) return String(value);
  return `{${Object.entries(value)
    .map(([key, inner]) => `${key}: ${written(inner)}`)
    .join(", ")}}`;
}

const settings = (entries) =>
  entries.map(([key, value], at) => [at > 0 && "; ", h("span.about", `${key} `), written(value)]);

function layerTable(layer, model, plan) {
  const cell = ({ name, value }) => {
    const assumed =
      layer === "modules" && own(plan.modules, name)?.assumed?.map(figureName).join(", ");
    return [
      isMap(value) ? settings(given(value)) : written(value),
      assumed && [" ", assumedMark(assumed, `assumed: ${assumed}`)],
    ];
  };
  const columns = [
    { title: LAYERS[layer], cell: ({ name }) => h("bdi", name) },
    { title: "As stated", cell },
  ];
  const rows = Object.entries(model[layer]).map(([name, value]) => ({ name, value }));
  return table(capitalised(layer), columns, rows);
}

const tablesOf = remembered((model, plan) => {
  const rows = given(model)
    .filter(([key]) => !Object.hasOwn(LAYERS, key))
    .map(([name, value]) => ({ name, value }));
  const columns = [
    { title: "Setting", cell: ({ name }) => name },
    { title: "As stated", cell: ({ value }) => written(value) },
  ];
  return [
    rows.length > 0 && table("Settings", columns, rows),
    Object.keys(LAYERS).map((layer) => model[layer] && layerTable(layer, model, plan)),
  ];
});

/** On the screen its tables are made only when it is opened, since they have a row for everything. */
export function inputsPanel({ model, allocation, viewpoint: { isPrinted } }, { file, sha256 }) {
  const about = `The model, of ${counted(Object.keys(model.modules).length, "module")}.`;
  return h(
    "details.panel",
    { id: "inputs", open: isOpen, ontoggle: ({ target }) => isPrinted || (isOpen = target.open) },
    h("summary", h("h2", "Inputs"), h("span.about", about)),
    sha256 && h("p.about", "The SHA-256 of ", h("bdi", file), ` is ${sha256}.`),
    (isOpen || isPrinted) && tablesOf(model, allocation.plan),
  );
}

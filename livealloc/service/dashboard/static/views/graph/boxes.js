// What each kind of box in the graph says.

import { h } from "../../base/dom.js";
import { portion } from "../../base/figures.js";
import { own, remembered } from "../../base/values.js";
import { figureLine, moduleBox, riskFigure } from "../heat.js";

const KINDS = { software: "software", functions: "function", programs: "program", blocks: "block" };
const [MOST_NAME_PIXELS, MARK_PIXELS, PADDING_PIXELS] = [170, 14, 16];
// Lines are named in a tooltip too, for those who cannot follow them by eye.
const MOST_NAMED = 12;

export const zonesOf = (name, { modules, zones }) => {
  const spread = own(modules, name)?.zones ?? [];
  return spread === "all" ? Object.keys(zones) : [spread].flat();
};

/** Zones are mostly told apart by their last letter, as in `eu-west-1a`. Otherwise they are numbered. */
const marksOf = remembered((zones) => {
  const names = Object.keys(zones);
  const letters = names.map((name) => [...name].at(-1));
  const areDistinct = new Set(letters).size === names.length;
  return new Map(names.map((name, at) => [name, areDistinct ? letters[at] : at + 1]));
});

export const zoneChip = (zone, model) =>
  h("span.zone", { key: zone, title: `in zone ${zone}` }, marksOf(model.zones).get(zone));

function needsOf({ needs }) {
  const named = needs
    .slice(0, MOST_NAMED)
    .map(({ to, label }) => `${to.label ?? to.name}${label && ` (${label})`}`);
  const more = needs.length > MOST_NAMED ? ` and ${needs.length - MOST_NAMED} more` : "";
  return named.length > 0 && `Needs ${named.join(", ")}${more}`;
}

/** As `node` takes it. */
export function described(box, scene, hasMore) {
  const { layer, name, label, isEntry } = box;
  const marks = [
    ...(layer === "modules" ? zonesOf(name, scene.model) : []).map((zone) =>
      zoneChip(zone, scene.model),
    ),
    hasMore && h("span.more", "…"),
  ].filter(Boolean);
  if (layer === "modules") {
    const module = moduleBox(name, scene);
    return { ...module, marks, kind: isEntry && "entry", about: [...module.about, needsOf(box)] };
  }
  const weight = own(scene.allocation.weights[layer], name);
  const figures = [weight !== undefined && `${portion(weight)} of use`, riskFigure(box, scene)];
  return { layer, name, label, marks, kind: KINDS[layer], figures, about: [needsOf(box)] };
}

export const heightOf = ({ layer }) => (layer === "blocks" || layer === "junctions" ? 30 : 44);

const ruler = remembered(() => ({
  context: document.createElement("canvas").getContext("2d"),
  family: getComputedStyle(document.body).fontFamily,
}));

function pixels(font, text) {
  const { context, family } = ruler();
  context.font = `${font} ${family}`;
  return text ? context.measureText(text).width + 4 : 0;
}

/** Of a described box, in the fonts of the style sheet. */
export function widthOf({ name, label = name, kind, marks, figures }) {
  const beside = pixels("italic 10px", kind) + MARK_PIXELS * marks.length;
  const first = Math.min(pixels("600 12px", label), MOST_NAME_PIXELS) + beside;
  return PADDING_PIXELS + Math.max(first, pixels("11px", figureLine(figures)));
}

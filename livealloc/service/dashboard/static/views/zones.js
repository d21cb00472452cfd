// Each zone's part in failures, and what the plan achieves while it is down.

import { h } from "../base/dom.js";
import { amount, percent, portion, shareOf, unreliabilityOf, withDoubt } from "../base/figures.js";
import { own } from "../base/values.js";
import { targetOf } from "./answer/sentences.js";
import { assumedMark, panel, scroller } from "./parts.js";

const MOST_PROGRAMS = 16;

const row = (key, label, cells) =>
  h(
    "tr",
    { key },
    h("th", { scope: "row" }, label),
    cells.map((cell) => h("td.number", cell)),
  );

/** `lacking` has the unreliability as planned, and then with each zone down. */
function outcome(key, name, target, lacking) {
  const label = [h("bdi", name), target && h("small", ` target ${target.wanted}`)];
  const show = target?.show ?? percent;
  return row(
    key,
    label,
    lacking.map((lack) => show(lack)),
  );
}

function isAssumed(zone, { zones, assumed }) {
  const marked = own(assumed?.zones, zone);
  return marked != null && shareOf(marked) === shareOf(own(zones, zone));
}

function outages({ model, allocation, plan, viewpoint }) {
  const zones = Object.entries(plan.zones);
  const states = [plan, ...zones.map(([, { down }]) => down)];
  const programs = Object.keys(plan.programs ?? {})
    .map((name) => [name, states.map((state) => withDoubt(state.programs[name]))])
    .sort(([, a], [, b]) => Math.max(...b) - Math.max(...a));
  const titles = (first, ...names) =>
    h(
      "tr.titles-row",
      h("th", first),
      names.map((name) => h("th.number", { scope: "col" }, name)),
    );
  const ofZones = (show) => ["", ...zones.map(([name, zone]) => show(zone, name))];
  const most = viewpoint.rows(MOST_PROGRAMS);
  const hidden = programs.length - most;
  const sections = [
    [
      titles("Zone", "", ...zones.map(([name]) => name)),
      row(
        "reliability",
        "Reliability",
        ofZones((zone, name) => [
          percent(unreliabilityOf(zone)),
          isAssumed(name, model) && [" ", assumedMark("its reliability")],
        ]),
      ),
      row(
        "share",
        "Share of failures",
        ofZones((zone) => portion(zone.share)),
      ),
    ],
    [
      titles("Achieves", "Planned", ...zones.map(([name]) => `${name} down`)),
      programs
        .slice(0, most)
        .map(([name, lacking]) =>
          outcome(`program ${name}`, name, targetOf(allocation, name, model), lacking),
        ),
      outcome(
        "system",
        "The system",
        targetOf(allocation, undefined, model),
        states.map(unreliabilityOf),
      ),
    ],
  ];
  return [
    // Only a table's own heading is repeated on each page.
    viewpoint.isPrinted
      ? sections.map(([head, ...rows]) => h("table", h("thead", head), h("tbody", rows)))
      : h(
          "table",
          sections.map((rows) => h("tbody", rows)),
        ),
    hidden > 0 && h("p.nothing", `${amount(hidden)} more programs are hit less hard.`),
  ];
}

export function zonesPanel(scene) {
  const { plan, actions, isOwnPlan } = scene;
  const about = "What each zone costs in failures. A target is for the planned average.";
  const lacking = isOwnPlan ? "They come with the final plan." : "Only the picked plan has them.";
  return panel(
    {
      name: "zones",
      title: "Zones",
      about,
      tools: actions && h("button", { onclick: actions.editZones }, "Change zones"),
    },
    plan.zones ? scroller("Zones", outages(scene)) : h("p.nothing", `No figures yet. ${lacking}`),
  );
}

// The watched system: its pictures, how fresh they are, and the buttons that change it.

import { h } from "../base/dom.js";
import { actionsFor, editorSheet } from "../editor/sheet.js";
import { banner, statusPill } from "../views/parts.js";
import { sceneOf } from "../views/scene.js";
import { searchPanel } from "../views/search.js";
import { question, systemPanels } from "../views/system.js";
import { latestChange } from "./latest.js";
import { measuredPanel } from "./measured.js";
import { timelinePanel } from "./timeline.js";

function title({ name, allocation, model, revision, failure }, actions, mayWrite) {
  const stale = allocation && allocation.revision < revision;
  return h(
    "header.title",
    h(
      "div",
      h(
        "h1",
        h("bdi", name),
        statusPill(allocation?.status ?? (failure && "failed")),
        stale &&
          h(
            "span.pill.warn.stale",
            `Stale: the plan is for revision ${allocation.revision} of ${revision}`,
          ),
      ),
      allocation && h("p.about", question(allocation, model)),
    ),
    model &&
      h(
        "div.tools",
        h("button", { onclick: actions.addModule }, mayWrite ? "Add a module" : "Try a new module"),
        h(
          "button.primary",
          { onclick: () => actions.tryLimits([]) },
          mayWrite ? "Change budget or target" : "Try a budget or target",
        ),
      ),
  );
}

function endedView({ name, ended }) {
  const text = ended.kind === "not_found" ? "It was deleted, or never existed." : ended.message;
  const heading =
    ended.kind === "not_found" ? "There is no such system." : "This system cannot be shown.";
  return [h("header.title", h("h1", h("bdi", name))), banner("ended", "warn", heading, text)];
}

export function watchedSystem(session) {
  const { watch } = session;
  if (watch.ended) return endedView(watch);
  const { allocation, model, failure, records } = watch;
  const actions = actionsFor(session);
  const scene = allocation && model && sceneOf(watch, actions);
  return h(
    "div.system",
    { key: watch.name },
    title(watch, actions, session.mayWrite),
    failure &&
      banner("failed", "bad", `Revision ${failure.revision} has no plan.`, failure.message),
    records.length > 0 && latestChange(watch, scene),
    scene ? systemPanels(scene) : !failure && h("p.nothing", "Waiting for the first plan…"),
    scene && [measuredPanel(watch), timelinePanel(watch), searchPanel(watch)],
    editorSheet(session),
  );
}

// The product in one line: the latest change, and what it did to the plan.

import { h } from "../base/dom.js";
import { counted, duration, percent } from "../base/figures.js";
import { missedTargets } from "../views/answer/sentences.js";
import { describeRecord } from "./records.js";

function effect({ allocation, records, failure, steps }, scene) {
  const record = records.at(-1);
  if (failure) return ["No plan", "The search failed"];
  if (!scene || allocation.revision < record.revision)
    return ["Planning…", "The plan below is the last one"];
  const { final, search, plan, moved, moved_since: since } = allocation;
  const earlier = records.findLast(
    ({ revision, result }) => result && revision < allocation.revision,
  )?.result;
  const [was, now] = [earlier && percent(earlier.unreliability), percent(plan.unreliability)];
  const [missed] = missedTargets(allocation, "misses", scene.model);
  const trend = earlier?.unreliability > plan.unreliability ? !missed && "up" : "down";
  const verb = since == null ? "Planned" : "Planned again";
  const times = [steps.length > 1 && steps[0].seconds, search.seconds].filter(
    (seconds) => seconds !== false,
  );
  return [
    final
      ? `${verb} in ${times.map(duration).join(", final after ")}`
      : "New plan, still improving…",
    [
      missed && [h("span.down", missed), " Overall, "],
      was && was !== now ? [`${was} → `, h("span", { class: trend }, now)] : now,
      since != null && `, ${moved.length ? counted(moved.length, "module") : "nothing"} moved`,
    ],
  ];
}

export function latestChange(watch, scene) {
  const record = watch.records.at(-1);
  const [heading, outcome] = effect(watch, scene);
  const cause = describeRecord(record);
  const working =
    !watch.failure && !(watch.allocation?.final && watch.allocation.revision >= record.revision);
  return h(
    "section.latest",
    {
      class: working && "working",
      "aria-label": "Latest change",
      "aria-live": "polite",
      "aria-busy": String(working),
    },
    h(
      "div.cause",
      h(
        "h2",
        `Latest change: revision ${record.revision}`,
        record.author && [", by ", h("bdi", record.author)],
      ),
      h("p", { title: cause }, cause),
    ),
    h("span.arrow", { "aria-hidden": "true" }, "→"),
    h("div.effect", h("h2", heading), h("p", outcome)),
  );
}

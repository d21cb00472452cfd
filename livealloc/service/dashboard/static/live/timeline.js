// The recent revisions: reliability over them, and who changed what.

import { h } from "../base/dom.js";
import { clockTime, percent } from "../base/figures.js";
import { chart } from "../charts/chart.js";
import { chartKey, cross, dot, path, stepped, through } from "../charts/marks.js";
import { level, plane } from "../charts/plane.js";
import { amountScale, ninesScale } from "../charts/scales.js";
import { panel, scroller, statusPill } from "../views/parts.js";
import { describeOps, describeRecord } from "./records.js";

const isMiss = ({ result }) => result.status === "infeasible";

function picture(frame, planned, target) {
  const pairs = planned.map(({ revision, result }) => [revision, result.unreliability]);
  const goals = target == null ? [] : [1 - target];
  const scales = [
    amountScale("revision", [pairs[0][0], pairs.at(-1)[0]], 1),
    ninesScale("planned reliability", [...pairs.map(([, chance]) => chance), ...goals]),
  ];
  return plane(frame, scales, (place, box) => {
    const spots = planned.map((record, at) => ({
      id: record.revision,
      ...place(pairs[at]),
      tell: () => [
        `Revision ${record.revision}: ${percent(record.result.unreliability)}`,
        describeRecord(record).slice(0, 80),
      ],
    }));
    const shapes = [
      goals.map((goal) => level("target", place([0, goal]), box)),
      path("course", through(stepped(spots))),
      spots.map((spot, at) => (isMiss(planned[at]) ? cross("miss", spot) : dot("point", spot))),
    ];
    return { shapes, spots, byColumn: true };
  });
}

function entry(record) {
  const { revision, author, note, time, result } = record;
  const details = [author, clockTime(time), note && describeOps(record)].filter(Boolean);
  return h(
    "li",
    { key: revision },
    h("span.revision", revision),
    h(
      "div",
      h("p", describeRecord(record)),
      h(
        "p.about",
        details.map((text) => h("bdi", text)),
      ),
    ),
    h(
      "span.result",
      result?.status === "infeasible"
        ? statusPill(result.status)
        : result
          ? percent(result.unreliability)
          : "–",
    ),
  );
}

export function timelinePanel({ records, allocation: { target }, viewpoint }) {
  const planned = records.filter(({ result }) => result);
  const meanings = {
    ...(target != null && { target: "the target now" }),
    ...(planned.some(isMiss) && { miss: "breaks a limit" }),
  };
  return panel(
    { name: "timeline", title: "Revisions", tools: planned.length > 1 && chartKey(meanings) },
    planned.length > 1 &&
      chart({
        owner: viewpoint,
        key: "timeline",
        label: "Reliability at each revision.",
        draw: (frame) => picture(frame, planned, target),
      }),
    scroller("Recent revisions", h("ol.records", records.toReversed().map(entry))),
  );
}

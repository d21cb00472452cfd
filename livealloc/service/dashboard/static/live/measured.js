// What the model predicted beside what was measured, over the system's history.

import { h } from "../base/dom.js";
import { amount, clockTime, percent } from "../base/figures.js";
import { own, remembered, same } from "../base/values.js";
import { chart } from "../charts/chart.js";
import { chartKey, dot, path, stepped, through } from "../charts/marks.js";
import { level, plane } from "../charts/plane.js";
import { ninesScale, timeScale } from "../charts/scales.js";
import { panel } from "../views/parts.js";

const PAGE = 6;
// With more points than this, the line alone is clearer.
const MOST_DOTS = 30;
const KEY = { course: "measured", band: "its 90% interval", predicted: "predicted" };

/** Which side of the prediction the whole interval is on, if either. */
const verdict = ({ interval: [low, high], predicted }) =>
  predicted > high ? "worse" : predicted < low ? "better" : null;

/** The name that a module had before a point's renames. Null if that name was then another's. */
const formerName = (name, renamed = {}) =>
  Object.keys(renamed).find((old) => renamed[old] === name) ??
  (Object.hasOwn(renamed, name) ? null : name);

/** Oldest first, under whatever name it had at each point. */
function readingsOf(points, layer, name) {
  const readings = [];
  for (const { revision, time, renamed, [layer]: all } of points.toReversed()) {
    if (own(all, name)) readings.push({ revision, time: Date.parse(time), ...all[name] });
    if (layer === "modules") name = formerName(name, renamed);
    if (name === null) break;
  }
  return readings.reverse();
}

/** One for each name in the latest point. In each layer, those worse than predicted lead. */
const seriesOf = remembered((points) =>
  ["programs", "modules"].flatMap((layer) =>
    Object.entries(points.at(-1)[layer])
      .sort(([, a], [, b]) => (verdict(b) === "worse") - (verdict(a) === "worse"))
      .map(([name, latest]) => ({
        layer,
        name,
        latest,
        readings: readingsOf(points, layer, name),
      })),
  ),
);

const countMeasured = remembered(
  ({ programs, modules }) =>
    [programs ?? {}, modules].flatMap(Object.values).filter((part) => part.observed?.trials).length,
);

const shown = (reliability) => percent(1 - reliability);

function tell({ revision, time, reliability, interval, predicted }) {
  const [low, high] = interval.map(shown);
  return [
    `${clockTime(time)}, revision ${revision}`,
    `Measured ${shown(reliability)}`,
    low !== high && `Interval ${low} to ${high}`,
    predicted != null && `Predicted ${shown(predicted)}`,
  ];
}

function picture(frame, readings, target) {
  const figures = readings.flatMap((one) => [one.reliability, ...one.interval, one.predicted]);
  const lacks = [...figures, target].filter((each) => each != null).map((each) => 1 - each);
  const scales = [timeScale(readings.map(({ time }) => time)), ninesScale("", lacks)];
  return plane(frame, scales, (place, box) => {
    const along = (figureOf) =>
      readings.flatMap((one) =>
        figureOf(one) == null ? [] : place([one.time, 1 - figureOf(one)]),
      );
    // The latest figure holds to the edge, so that even a single one is a line.
    const held = (places) =>
      places.length ? stepped([...places, { x: box.right, y: places.at(-1).y }]) : [];
    const [low, high] = [0, 1].map((end) => held(along(({ interval }) => interval[end])));
    const spots = along((one) => one.reliability).map((spot, at) => ({
      ...spot,
      id: readings[at].revision,
      tell: () => tell(readings[at]),
    }));
    // Every revision repeats the last report, and only a new one gets a dot.
    const reports = spots.filter(
      (_, at) => !same(readings[at].interval, readings[at - 1]?.interval),
    );
    const shapes = [
      path("band", through([...low, ...high.reverse()])),
      target != null && level("target", place([0, 1 - target]), box),
      path("predicted", through(held(along((one) => one.predicted)))),
      path("course", through(held(spots))),
      reports.length <= MOST_DOTS && reports.map((spot) => dot("point", spot, 3)),
    ];
    return { shapes, spots, byColumn: true };
  });
}

function figure({ layer, name, readings, latest }, target, { model, viewpoint }) {
  const isWhole = own(model.modules, name)?.observed?.scope === "module";
  const kind = layer === "programs" ? "program" : isWhole ? "module" : "one replica";
  const side = verdict(latest);
  const key = `${layer} ${name}`;
  return h(
    "figure",
    { key },
    h(
      "figcaption",
      h(
        "h3",
        h("bdi", name),
        h("small", kind),
        side &&
          h("span.pill", { class: side === "worse" ? "bad" : "plain" }, `${side} than predicted`),
      ),
      h(
        "p.about",
        ["Measured ", h("b", shown(latest.reliability))],
        latest.predicted != null && [", predicted ", h("b", shown(latest.predicted))],
        latest.outdated &&
          " before the module was changed. Its next report starts the counts again.",
      ),
    ),
    chart({
      owner: viewpoint,
      key,
      label: `Measured and predicted reliability of ${name} over time.`,
      draw: (frame) => picture(frame, readings, target),
    }),
  );
}

export function measuredPanel(watch) {
  const { measurements, model, targets } = watch;
  if (!measurements.length) return null;
  const all = seriesOf(measurements);
  const visible = all.slice(0, PAGE * watch.measuredPages);
  const targetOf = ({ layer, name }) => (layer === "programs" ? own(targets, name) : null);
  const count = Math.max(all.length, countMeasured(model));
  const about = [
    "Predictions are for the system as it runs today.",
    all.some(({ layer }) => layer === "modules") && " A module's comes from its stated figures.",
  ];
  const hasTarget = visible.some((series) => targetOf(series) != null);
  const tools = chartKey({ ...KEY, ...(hasTarget && { target: "target" }) });
  return panel(
    { name: "measured", title: "Predicted and measured", about, tools },
    h(
      "div.multiples",
      visible.map((series) => figure(series, targetOf(series), watch)),
    ),
    visible.length < count &&
      h(
        "footer",
        h("span.about", `${amount(visible.length)} of ${amount(count)} that are measured`),
        visible.length < all.length
          ? h("button.quiet", { onclick: () => watch.measuredPages++ }, "Show more")
          : h("span.about", "History is kept only for the busiest."),
      ),
  );
}

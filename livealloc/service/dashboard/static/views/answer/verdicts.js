// Whether a target is met: by the plan, and also as the system runs.

import { own, remembered } from "../../base/values.js";
import { targetOf } from "./sentences.js";

/** The verdicts on a target that only the plan meets, by their keys in a summary. */
export const CAVEATS = { not_as_measured: "not as measured", not_today: "not today" };

const brokenOf = remembered((today) => new Set(today?.breaks));

/** Of a `program` or else the system: `met`, `missed`, a key of `CAVEATS`, or null with no target. */
export function verdictOf({ allocation, settled }, program) {
  const target = targetOf(allocation, program);
  if (!target) return null;
  if (target.isMissed) return "missed";
  const seen = program !== undefined && own(allocation.measured, program);
  if (seen && target.isShort(1 - seen.interval[1])) return "not_as_measured";
  const limit = program === undefined ? "target" : `${program}.target`;
  return brokenOf(settled.today).has(limit) ? "not_today" : "met";
}

export const toneOf = (verdict) => ({ met: "good", missed: "bad" })[verdict] ?? "warn";

export const caveatOf = (verdict) => (CAVEATS[verdict] ? `, but ${CAVEATS[verdict]}` : "");

/** As a summary's `program_targets`. */
export const countVerdicts = remembered((allocation, settled) => {
  const names = Object.keys(allocation.targets ?? {});
  const counts = { count: names.length };
  for (const name of names) {
    const verdict = verdictOf({ allocation, settled }, name);
    counts[verdict] = (counts[verdict] ?? 0) + 1;
  }
  return counts;
});

// What the model says runs today, and where the plan differs from it.

import { amount, choices, counted, shareOf, stated } from "../../base/figures.js";
import { own, same } from "../../base/values.js";

// A search settles a chosen figure no closer than this share.
const ROUNDING = 1e-4;

/** A `current`, whose keys are each optional. */
export const setting = ({ replicas, options, unit_reliability: unit, hours }) =>
  [
    options ? choices({ options }) : replicas != null && counted(replicas, "replica"),
    unit != null && stated(unit),
    hours != null && `${amount(hours)} h of testing`,
  ]
    .filter(Boolean)
    .join(", ");

const inUse = (options) =>
  Object.entries(options ?? {})
    .filter(([, count]) => count > 0)
    .sort();

const isNear = (a, b) => Math.abs(a - b) <= ROUNDING * Math.max(a, b);

function differs({ replicas, options, unit_reliability: unit, hours }, planned) {
  return (
    (replicas != null && replicas !== planned.replicas) ||
    (options != null && !same(inUse(options), inUse(planned.options))) ||
    (unit != null && !isNear(1 - shareOf(unit), 1 - planned.unit_reliability)) ||
    (hours != null && !isNear(hours, planned.hours))
  );
}

/** Today's setting of a module and of each of its risks, where that is not the `planned` one. */
export function unlikeToday(written, planned) {
  const risks = Object.entries(written?.risks ?? {}).flatMap(([name, { current }]) => {
    const risk = own(planned.risks, name);
    const asModule = { ...risk, replicas: 1, unit_reliability: risk?.reliability };
    if (!current || !risk || !differs(current, asModule)) return [];
    return `${name}: ${inUse(current.options)[0]?.[0] ?? setting(current)}`;
  });
  const isUnlike = written?.current && differs(written.current, planned);
  return [...(isUnlike ? [setting(written.current)] : []), ...risks].join("; ");
}

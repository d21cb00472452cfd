// What runs today, in words.

import { amount, choices, counted, stated } from "../../base/figures.js";

/** A `current`, whose keys are each optional. */
export const setting = ({ replicas, options, unit_reliability: unit, hours }) =>
  [
    options ? choices({ options }) : replicas != null && counted(replicas, "replica"),
    unit != null && stated(unit),
    hours != null && `${amount(hours)} h of testing`,
  ]
    .filter(Boolean)
    .join(", ");

/** A risk of an entry in `today.modules`. */
export const riskSetting = ({ options, reliability }) =>
  options ? Object.keys(options).find((key) => options[key]) : stated(reliability);

// A revision in a few words.

import { amount } from "../base/figures.js";
import { filledIn, isMap } from "../base/values.js";
import { OPS } from "../declared.js";

const MOST_SHOWN = 3;

function setting(path, value) {
  const place = path.join(".") || "the model";
  if (value === null) return `Clear ${place}`;
  if (typeof value === "object") return `Change ${place}`;
  return `Set ${place} to ${typeof value === "number" ? amount(value, 15) : value}`;
}

const patching = (path, value) =>
  isMap(value)
    ? Object.entries(value).flatMap(([key, inner]) => patching([...path, key], inner))
    : [setting(path, value)];

// These say what they put where. Any other op has a caption.
const ASSIGNING = {
  patch: ({ patch }) => patching([], patch),
  set: ({ path, value }) => setting(path, value),
};
// Another node of a cluster may already know an op that this one does not.
const captioned = (op) => (OPS[op.op] ? filledIn(OPS[op.op], op) : op.op);
const summaries = new WeakMap();

export function describeOps({ ops }) {
  if (!ops) return "A whole model";
  if (!summaries.has(ops)) {
    const all = ops.flatMap((op) => ASSIGNING[op.op]?.(op) ?? captioned(op));
    const more = all.length > MOST_SHOWN ? `; and ${amount(all.length - MOST_SHOWN)} more` : "";
    summaries.set(ops, all.slice(0, MOST_SHOWN).join("; ") + more || "No change");
  }
  return summaries.get(ops);
}

export const describeRecord = (record) => record.note || describeOps(record);

// Between a model's values and what people type for them. `read` throws an Error that says how to
// mend the text; all else about a value is for the service to judge.

import { stated } from "../base/figures.js";
import { LIFETIMES, phrased } from "../base/lifetimes.js";
import { isMap } from "../base/values.js";

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const GROUPED = /^[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/;

function decimal(text, example) {
  const plain = text.replace(",", ".");
  if (!DECIMAL.test(plain) || !Number.isFinite(Number(plain)))
    throw new Error(`Write a number, such as ${example}.`);
  return Number(plain);
}

/** Commas group thousands where they can, as on the rest of the page; otherwise one is a point. */
function number(text) {
  const bare = text.replace(/(?<=\d)[\s_](?=\d{3})/g, "");
  return decimal(GROUPED.test(bare) ? bare.replaceAll(",", "") : bare, "1200 or 0.5");
}

function probability(text) {
  const value = decimal(text.replace(/\s*%$/, ""), "99.9% or 0.999");
  if (text.endsWith("%")) {
    // Moving the point in the text keeps 99.9% from becoming 0.9990000000000001.
    const [digits, exponent] = value.toExponential().split("e");
    return Number(`${digits}e${exponent - 2}`);
  }
  if (value > 1 && value <= 100)
    throw new Error(`Did you mean ${text}%? Without the sign, the most is 1.`);
  return value;
}

function ends(text, read) {
  const parts = text.split(/\s*(?:\bto\b|\.\.|–|(?<=[\d%]|\d[smhdwy])\s*-)\s*/i);
  if (parts.length > 2) throw new Error("Write one value, or two with “to” between them.");
  // In "99 to 99.9%" the sign is for both.
  const sign = (part) => (text.endsWith("%") && !part.endsWith("%") ? "%" : "");
  return parts.map((part) => read(part + sign(part)));
}

const orInterval = ({ read, show }) => ({
  read(text) {
    const values = ends(text, read);
    return values.length === 1 ? values[0] : values;
  },
  show: (value) => [value].flat().map(show).join(" to "),
});

export const NUMBER = { read: number, show: String };
export const PROBABILITY = {
  read: probability,
  show: stated,
};
export const AMOUNT = orInterval(NUMBER);
export const TEXT = { read: (text) => text.normalize("NFC"), show: String };

export const REPLICAS = {
  read(text) {
    const [min, max] = ends(text, number);
    return max === undefined ? min : { min, max };
  },
  show: (value) =>
    isMap(value) ? `${value.min ?? 1} to ${value.max ?? value.min ?? 1}` : String(value),
};

function duration(text) {
  const [, digits, unit] = text.match(/^([\d.,\s_]*\d(?:e[+-]?\d+)?)\s*([smhdwy]?)$/i) ?? [];
  if (!digits) throw new Error("Write a number and s, m, h, d, w or y, such as 90s or 30d.");
  return unit ? `${number(digits)}${unit.toLowerCase()}` : number(digits);
}

export const DURATION = { read: duration, show: String };

/** One figure, an interval, or after "choose" a range for the plan to choose from. */
const orRange = (type) => ({
  read(text) {
    const range = text.match(/^choose\s+(.*)$/i)?.[1];
    if (!range) return orInterval(type).read(text);
    const [min, max] = ends(range, type.read);
    if (max === undefined) throw new Error("Write both ends, with “to” between them.");
    return { min, max };
  },
  show: (value) =>
    isMap(value) ? `choose ${value.min} to ${value.max}` : orInterval(type).show(value),
});

export const DURATIONS = orRange(DURATION);

/** Undefined where the text has the words of no lifetime. `forms` widens the type of its figure. */
function lifetime(text, forms = (type) => type) {
  for (const [key, { phrase, isTime, inner }] of Object.entries(LIFETIMES)) {
    const pattern = phrase
      .replaceAll(" ", "\\s*")
      .replace("@", "(?<shape>.+?),?")
      .replace("#", "(?<figure>.+?)");
    const found = text.match(new RegExp(`^${pattern}$`, "i"))?.groups;
    if (!found) continue;
    const figure = forms(isTime ? DURATION : NUMBER).read(found.figure);
    return { [key]: inner ? { shape: number(found.shape), [inner]: figure } : figure };
  }
}

/** One reliability: a share, or a lifetime. */
export const CHANCE = { read: (text) => lifetime(text) ?? probability(text), show: stated };

/** An interval may be of shares, of a lifetime's figure, or of two whole lifetimes. */
export const RELIABILITY = {
  read(text) {
    const parts = text.split(/\s+to\s+/i);
    const isWhole = (part) => part.endsWith("%") || lifetime(part, () => TEXT);
    if (parts.length === 2 && parts.every(isWhole)) return parts.map(CHANCE.read);
    return lifetime(text, orRange) ?? orInterval(PROBABILITY).read(text);
  },
  show: (value) =>
    isMap(value) ? phrased(value, orRange(NUMBER).show) : orInterval(CHANCE).show(value),
};

export const STANDBY = {
  read(text) {
    if (/^(yes|true|cold)$/i.test(text)) return true;
    if (/^(no|false|none)$/i.test(text)) return null;
    const entries = text.split(/[,;]\s*(?=[a-z])/i).map((part) => {
      const [, key, share] = part.match(/^(switch|dormant):?\s*(.+)$/i) ?? [];
      if (key) return [key.toLowerCase(), probability(share.trim())];
      if (part.trim().toLowerCase() === "optional") return ["optional", true];
      throw new Error("Write yes, or any of these: switch 99%, dormant 10%, optional.");
    });
    return Object.fromEntries(entries);
  },
  show: (value) =>
    Object.entries(value)
      .filter(([, each]) => each != null && each !== false)
      .map(([key, each]) => (each === true ? key : `${key} ${stated(each)}`))
      .join(", ") || (value ? "yes" : ""),
};

export const NEED = {
  read(text) {
    if (text.toLowerCase() === "majority") return "majority";
    const parts = text.split("/").map((part) => part.trim());
    if (parts.length > 2 || !parts.every((part) => /^[\d.]/.test(part)))
      throw new Error("Write a count, majority, or load / capacity, such as 1100 / 400.");
    const [load, capacity] = parts.map(number);
    return capacity === undefined ? load : { load, capacity };
  },
  show: (value) => (isMap(value) ? `${value.load} / ${value.capacity}` : String(value)),
};

export const NAMES = {
  read: (text) =>
    TEXT.read(text)
      .split(",")
      .map((name) => name.trim())
      .filter(Boolean),
  show: (names) => [names].flat().join(", "),
};

export const SPREAD = {
  ...NAMES,
  read: (text) => (text.toLowerCase() === "all" ? "all" : NAMES.read(text)),
};

export const DOCUMENT = {
  read(text) {
    try {
      return JSON.parse(text);
    } catch (error) {
      throw new Error(`This is not JSON: ${error.message}`);
    }
  },
  show: (value) => JSON.stringify(value, null, 2),
};

/** By the name that a declared field gives as its `input`. */
export const INPUTS = {
  number: NUMBER,
  probability: PROBABILITY,
  chance: CHANCE,
  amount: AMOUNT,
  duration: DURATION,
  text: TEXT,
  document: DOCUMENT,
};

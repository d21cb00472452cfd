// Between a model's values and what people type for them. `read` throws an Error that says how to
// mend the text; all else about a value is for the service to judge.

import { stated } from "../base/figures.js";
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
  const parts = text.split(/\s*(?:\bto\b|\.\.|–|(?<=[\d%])\s*-)\s*/i);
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
export const RELIABILITY = orInterval(PROBABILITY);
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

export const DURATION = orInterval({ read: duration, show: String });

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
  amount: AMOUNT,
  duration: DURATION,
  text: TEXT,
  document: DOCUMENT,
};

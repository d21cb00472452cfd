// A scale says where a value lies on an axis, and which round values to label. It is
// {title, position(value), range, ticks(range, most)}, with ranges and ticks in positions.

import { largest } from "../base/values.js";

const MARGIN = 0.06;
// Nearer than this to 100%, a percentage has too many digits to label an axis.
const FINEST_PERCENT = 1e-8;
const [SECOND, MINUTE, HOUR, DAY] = [1e3, 6e4, 36e5, 864e5];
const CLOCK_STEPS = [
  ...[SECOND, MINUTE].flatMap((unit) => [1, 2, 5, 15, 30].map((count) => count * unit)),
  ...[1, 3, 6, 12].map((count) => count * HOUR),
];

export const extent = (values) => [-largest(values.map((value) => -value)), largest(values)];

/** A little wider than the values, or by `alone` each way where they are all alike. */
function around(values, alone) {
  const [low, high] = extent(values);
  const margin = high - low > 1e-9 * Math.abs(high) ? MARGIN * (high - low) : alone;
  return [low - margin, high + margin];
}

function multiples([low, high], step) {
  const first = Math.ceil(low / step);
  const length = Math.max(0, Math.floor(high / step) - first + 1);
  return Array.from({ length }, (_, at) => Number(((first + at) * step).toPrecision(14)));
}

/** The least of 1, 2 and 5 times a power of ten that cuts `span` into at most `most` parts. */
function roundStep(span, most) {
  const power = 10 ** Math.floor(Math.log10(span / most));
  return power * [1, 2, 5, 10].find((factor) => factor * power * most >= span * (1 - 1e-9));
}

const roundValues = ([low, high], most, finest = 0) =>
  multiples([low, high], Math.max(finest, roundStep(high - low, most)));

function amountText(value) {
  const size = Math.abs(value);
  const isVast = size >= 1e15 || (size > 0 && size < 1e-6);
  const notation = isVast ? "scientific" : size >= 1e6 ? "compact" : "standard";
  return value.toLocaleString("en-US", { notation, maximumSignificantDigits: 14 });
}

const percentText = (lacking) => `${Number((100 * (1 - lacking)).toFixed(12))}%`;

/** For amounts, which are never negative. `finest` is the least step between ticks. */
export function amountScale(title, values, finest = 0) {
  return {
    title,
    position: (value) => value,
    range: around(values, Math.max(finest, Math.abs(values[0]) * MARGIN) || 1),
    ticks: ([low, high], most) =>
      roundValues([Math.max(0, low), high], most, finest).map((at) => ({
        at,
        text: amountText(at),
      })),
  };
}

/** Shares of a whole, given by what each lacks. No tick is below 0% or above 100%. */
export function percentScale(title, lacks) {
  const [least, most] = extent(lacks);
  if (most > 0 && most < 10 * FINEST_PERCENT) return ninesScale(title, lacks);
  return {
    title,
    position: (lacking) => -lacking,
    range: around([-least, -most], most * MARGIN || 0.01),
    ticks: ([low, high], count) =>
      roundValues([Math.max(0, -high), Math.min(1, -low)], count, 1e-13).map((lacking) => ({
        at: -lacking,
        text: percentText(lacking),
      })),
  };
}

/** Round unreliabilities between two counts of nines. */
function roundChances([low, high], most) {
  const within = [10 ** -high, Math.min(1, 10 ** -low)];
  if (high - low < 0.8) return roundValues(within, most, 1e-13);
  const factors = [[1, 2, 5], [1, 3], [1]].find(({ length }) => length * (high - low) <= most + 1);
  return multiples([low, high + 1], factors ? 1 : Math.ceil((high - low) / most))
    .flatMap((nines) => (factors ?? [1]).map((factor) => factor * 10 ** -nines))
    .filter((chance) => chance >= within[0] && chance <= within[1]);
}

/** Unreliabilities, with the same room for each further nine. A perfect one is at the top. */
export function ninesScale(title, unreliabilities) {
  const failing = unreliabilities.filter((chance) => chance > 0);
  if (!failing.length) return percentScale(title, [0]);
  const least = extent(failing)[0];
  const position = (chance) => -Math.log10(chance > 0 ? chance : least / 3);
  const positions = unreliabilities.map(position);
  if (least < FINEST_PERCENT) return { ...amountScale(`${title}, in nines`, positions), position };
  const ticks = (range, most) =>
    roundChances(range, most)
      .filter((chance) => chance >= least / 2 || failing.length === unreliabilities.length)
      .concat(failing.length < unreliabilities.length ? [0] : [])
      .map((chance) => ({ at: position(chance), text: percentText(chance) }));
  return { title, position, range: around(positions, 0.2), ticks };
}

/** Milliseconds since 1970, labelled by the reader's clock. */
export function timeScale(times) {
  const ticks = ([low, high], most) => {
    const step =
      CLOCK_STEPS.find((each) => each * most >= high - low) ??
      DAY * Math.max(1, roundStep((high - low) / DAY, most));
    const ahead = (time) => -MINUTE * new Date(time).getTimezoneOffset();
    return multiples([low + ahead(low), high + ahead(high)], step).map((local) => {
      const clock = { hour: "2-digit", minute: "2-digit", hourCycle: "h23" };
      if (step < MINUTE) clock.second = "2-digit";
      const day = step >= 100 * DAY ? { year: "numeric" } : { day: "numeric" };
      const parts = local % DAY ? clock : { month: "short", ...day };
      const text = new Date(local).toLocaleString([], { ...parts, timeZone: "UTC" });
      return { at: local - ahead(local - ahead(low)), text };
    });
  };
  const [low, high] = extent(times);
  const margin = Math.max(SECOND, (MARGIN * (high - low)) / 2);
  return { position: (time) => time, range: [low - margin, high + margin], ticks };
}

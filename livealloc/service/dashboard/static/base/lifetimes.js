// The forms of a lifetime, as the page both writes and reads them.

import { isMap } from "./values.js";

/** `#` is the figure. A rate counts its failures in `hours`; `inner` stands beside a shape. */
export const LIFETIMES = {
  rate: { phrase: "# per hour", hours: 1 },
  fit: { phrase: "# FIT", hours: 1e9 },
  per_million_hours: { phrase: "# per million hours", hours: 1e6 },
  mttf: { phrase: "MTTF #", isTime: true },
  mtbf: { phrase: "MTBF #", isTime: true },
  weibull: { phrase: "Weibull shape @ scale #", isTime: true, inner: "scale" },
  gamma: { phrase: "gamma shape @ rate #", inner: "rate" },
};

export const keyOf = (lifetime) => Object.keys(LIFETIMES).find((key) => lifetime[key] != null);

/** Whether a `reliability` is one known constant rate, or mean time with no repair. */
export const isExactRate = (written) =>
  isMap(written) &&
  written.mttr == null &&
  /^(number|string)$/.test(typeof written[keyOf(written)]);

/** `show(figure, isTime)` writes its figure. */
export function phrased(lifetime, show) {
  const key = keyOf(lifetime);
  const [{ phrase, isTime, inner }, value] = [LIFETIMES[key], lifetime[key]];
  return phrase.replace("@", value.shape).replace("#", show(inner ? value[inner] : value, isTime));
}

/** Failures per hour as a lifetime with that key. */
export function inUnit(rate, key) {
  const { hours } = LIFETIMES[key];
  return { [key]: hours ? rate * hours : 1 / rate };
}

/** A reliability in the form of `written` where that is a constant rate, asking for no more. */
export function restated(reliability, written, mission) {
  const key = isMap(written) && keyOf(written);
  if (!key || LIFETIMES[key].inner || !(reliability > 0 && reliability < 1)) return reliability;
  const figure = inUnit(-Math.log(reliability) / mission, key)[key];
  const step = 10 ** (Math.floor(Math.log10(figure)) - 3);
  const round = LIFETIMES[key].isTime ? Math.floor : Math.ceil;
  return { [key]: Number((round(figure / step) * step).toPrecision(5)) };
}

import assert from "node:assert/strict";
import { test } from "node:test";

import * as scales from "../../../livealloc/service/dashboard/static/charts/scales.js";

let seed = 1;
const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
const ticksOf = (scale, most = 4) => scale.ticks(scale.range, most);

function* chances() {
  yield* [[0], [1], [0, 1], [0, 0.001], [0.5, 0.5], [1e-17, 1e-3], [1e-12, 2e-12]];
  for (let trial = 0; trial < 2000; trial++) {
    const most = 10 ** (-9 * random());
    yield [most, most * 10 ** -(10 ** (1 - 5 * random()))];
  }
}

for (const name of ["percentScale", "ninesScale"]) {
  test(`each tick of a ${name} is a possible reliability, and stands where its label says`, () => {
    for (const values of chances()) {
      const scale = scales[name]("reliability", values);
      const [[low, high], ticks] = [scale.range, ticksOf(scale)];
      assert.ok(
        values.map(scale.position).every((at) => low < at && at < high),
        `${values}`,
      );
      assert.ok(ticks.length >= 1 && ticks.length <= 7, `${values}: ${ticks.length} ticks`);
      assert.equal(new Set(ticks.map(({ text }) => text)).size, ticks.length, `${values}`);
      for (const { at, text } of ticks) {
        const figure = parseFloat(text);
        assert.ok(figure >= 0 && figure <= 100, text);
        const lacking = text.endsWith("%") ? 1 - figure / 100 : 10 ** -figure;
        assert.ok(
          Math.abs(scale.position(lacking) - at) < 0.003 * (high - low),
          `${values}: ${text}`,
        );
      }
    }
  });
}

test("amounts get round labels, never below zero", () => {
  const texts = (...given) => ticksOf(scales.amountScale("", ...given)).map(({ text }) => text);
  assert.deepEqual(texts([0, 0.3]), ["0", "0.1", "0.2", "0.3"]);
  assert.deepEqual(texts([0]), ["0", "0.5", "1"]);
  assert.deepEqual(texts([1e6, 2.5e6]), ["1M", "1.5M", "2M", "2.5M"]);
  assert.deepEqual(texts([7, 8], 1), ["7", "8"]);
});

test("times are labelled by the local clock, also where it is put forward", () => {
  process.env.TZ = "America/New_York";
  for (const hours of [0, 0.1, 5, 30, 24 * 9, 24 * 90]) {
    const start = Date.parse("2026-03-07T17:20:00Z");
    const ticks = ticksOf(scales.timeScale([start, start + hours * 36e5]), 6);
    assert.ok(ticks.length >= 2 && ticks.length <= 7, `${hours}`);
    for (const { at, text } of ticks) {
      const date = new Date(at);
      const wanted = text.includes(":") ? date.toTimeString() : "00:00:00";
      assert.ok(
        text.includes(":") ? wanted.startsWith(text) : date.toTimeString().startsWith(wanted),
      );
      if (!text.includes(":")) assert.match(text, new RegExp(`\\b${date.getDate()}\\b`));
    }
  }
});

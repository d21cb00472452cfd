import assert from "node:assert/strict";
import { test } from "node:test";

import * as figures from "../../../livealloc/service/dashboard/static/base/figures.js";
import { filledIn } from "../../../livealloc/service/dashboard/static/base/values.js";
import * as typing from "../../../livealloc/service/dashboard/static/editor/typing.js";
import { hypervolume } from "../../../livealloc/service/dashboard/static/views/coverage.js";

const check = (convert, cases) =>
  cases.forEach(([given, wanted]) => assert.deepEqual(convert(given), wanted));

test("a reliability never rounds up to certainty", () => {
  check(figures.percent, [
    [0, "100%"],
    [1, "0%"],
    [0.99999, "<0.01%"],
    [0.5, "50%"],
    [3.648e-4, "99.9635%"],
    [1 - 0.9999, "99.99%"],
    [8.22e-6, "99.99918%"],
    [8e-9, ">99.99999%"],
    [figures.withDoubt(1), ">99.99999%"],
  ]);
  check(figures.nines, [
    [1e-3, "3.00"],
    [1, "0.00"],
    [0, "7+"],
  ]);
});

test("a reliability prints on its true side of a target", () => {
  for (const target of [0.9, 0.9995, 0.987654, 0.999999999]) {
    for (const excess of [-1e-3, -1e-4, 0, 1e-4, 1e-3]) {
      const shown = figures.percentBeside((1 - target) * (1 + excess), target);
      assert.equal(figures.shareOf(shown) < target, excess > 0, `${shown} beside ${target}`);
    }
  }
});

test("numbers are read as people type them", () => {
  check(typing.NUMBER.read, [
    ["12,000", 12000],
    ["12 000", 12000],
    ["0,125", 0.125],
    ["1,5", 1.5],
    ["1e-5", 1e-5],
  ]);
  check(typing.PROBABILITY.read, [
    ["99.9%", 0.999],
    ["99,999 %", 0.99999],
    ["0.999", 0.999],
    ["100%", 1],
  ]);
  check(typing.RELIABILITY.read, [
    ["99 to 99.9%", [0.99, 0.999]],
    ["0.9-0.95", [0.9, 0.95]],
    ["1e-3", 0.001],
  ]);
  check(typing.REPLICAS.read, [
    ["3", 3],
    ["1..5", { min: 1, max: 5 }],
    ["1 TO 5", { min: 1, max: 5 }],
  ]);
  for (const text of ["abc", "1,2,3", "0x10", "1e999", "Infinity", "5%"]) {
    assert.throws(() => typing.NUMBER.read(text), /Write a number/);
  }
  assert.throws(() => typing.REPLICAS.read("1 to"), /Write a number/);
});

test("a reliability that is shown reads back as itself", () => {
  for (let parts = 0; parts <= 100_000; parts += 37) {
    const reliability = Number(`${parts}e-5`);
    assert.equal(typing.PROBABILITY.read(typing.PROBABILITY.show(reliability)), reliability);
  }
});

test("hypervolume agrees with counting the cells of a grid", () => {
  let seed = 1;
  const eighths = () => ((seed = (seed * 48271) % 2147483647) % 10) / 8;
  for (const size of [2, 3]) {
    const cells = Array.from({ length: 8 ** size }, (_, cell) =>
      Array.from({ length: size }, (_, axis) => ((cell >> (3 * axis)) & 7) / 8),
    );
    for (let round = 0; round < 30; round++) {
      const points = Array.from({ length: round % 9 }, () => Array.from({ length: size }, eighths));
      const covered = cells.filter((cell) =>
        points.some((point) => point.every((value, at) => value <= cell[at])),
      );
      assert.equal(hypervolume(points), covered.length / cells.length);
    }
  }
});

test("a caption takes the default of a field that is left out", () => {
  const declared = { caption: "{tries} tries, {wait} s apart", defaults: { tries: 2, wait: 1 } };
  assert.equal(filledIn(declared, { tries: 3, wait: null }), "3 tries, 1 s apart");
});

test("durations, needs and zones are typed as a model has them", () => {
  check(typing.DURATIONS.read, [
    ["90 S", "90s"],
    ["1,5h", "1.5h"],
    ["1,200", 1200],
    ["30d to 60d", ["30d", "60d"]],
  ]);
  check(typing.NEED.read, [
    ["2", 2],
    ["Majority", "majority"],
    ["1,100 / 400", { load: 1100, capacity: 400 }],
  ]);
  check(typing.SPREAD.read, [
    ["All", "all"],
    ["a, b,", ["a", "b"]],
  ]);
  assert.throws(() => typing.DURATION.read("5 ms"), /such as 90s/);
  assert.throws(() => typing.NEED.read("most"), /majority/);
});

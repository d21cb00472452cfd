// Walking a graph that may have cycles, and be too deep for recursion.

/**
 * All that `starts` lead to by their lines `way` ("needs" or "neededBy"), nearest first, as
 * box → {steps, line, last}: the line and the box by which it was reached.
 */
export function spread(starts, way, admits = () => true, reached = new Map()) {
  const waiting = [...starts];
  for (const box of starts) reached.set(box, { steps: 0 });
  for (const last of waiting) {
    const steps = reached.get(last).steps + 1;
    for (const line of last[way]) {
      const box = way === "needs" ? line.to : line.from;
      if (reached.has(box) || !admits(box)) continue;
      reached.set(box, { steps, line, last });
      waiting.push(box);
    }
  }
  return reached;
}

/** The whole graph, spread from where it is entered. A cycle that nothing leads to is its own start. */
export function fromEntries(boxes) {
  const entries = [...boxes].filter((box) => box.isEntry || box.neededBy.length === 0);
  const reached = spread(entries, "needs");
  for (const box of boxes) if (!reached.has(box)) spread([box], "needs", undefined, reached);
  return reached;
}

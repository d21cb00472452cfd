// Small tools for documents, whose keys are users' names and may well be "constructor".

export const own = (map, key) => (map != null && Object.hasOwn(map, key) ? map[key] : undefined);

export const valueAt = (document, path) => path.reduce(own, document);

export const isMap = (value) =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** The names in a list of them, or in a map from them. */
export const namesIn = (children) =>
  Array.isArray(children) ? children : Object.keys(children ?? {});

export const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

export const largest = (numbers) => numbers.reduce((a, b) => Math.max(a, b), -Infinity);

export const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

/** `compute`, run again only when an argument is not the very same as at the last call. */
export function remembered(compute) {
  let last, result;
  return (...given) => {
    if (!last?.every((argument, at) => argument === given[at])) {
      [result, last] = [compute(...given), given];
    }
    return result;
  };
}

/** Storage that the browser may forbid, in which case a setting lasts until the page is left. */
export function setting(storage, key) {
  let value = null;
  const attempt = (use) => {
    try {
      use(window[storage]);
    } catch {
      // The value in memory will do.
    }
  };
  attempt((store) => (value = store.getItem(key)));
  return {
    get: () => value,
    set(next) {
      value = next;
      attempt((store) => (next === null ? store.removeItem(key) : store.setItem(key, next)));
    },
  };
}

/** A declared caption, with each `{key}` replaced by that value or its default. */
export const filledIn = ({ caption, defaults }, values) =>
  caption?.replace(/\{(\w+)\}/g, (_, key) => values[key] ?? defaults[key] ?? "");

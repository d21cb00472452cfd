// A change in the making: what has been typed, what is wrong with it, and its what-if.

import { redraw } from "../base/dom.js";
import { same } from "../base/values.js";

const idOf = (field) => field.id ?? JSON.stringify(field.path);
const shown = (field, value) => (value == null ? "" : field.type.show(value));
const startsWith = (path, prefix) => prefix.every((key, at) => path[at] === key);

export class Draft {
  note = "";
  /** Messages by the id of their field. Those of no field are under null. */
  errors = new Map();
  /** Set until the first field with an error has been given the focus. */
  pointsAtError = false;
  /** The what-if for the fields as they are now. */
  result = null;
  /** Set until a what-if, or an error of no field, has been scrolled into view. */
  hasNews = false;
  /** "asking" or "applying". */
  busy = null;
  /** Applied or dismissed. */
  over = false;
  hadFocus = false;
  #texts = new Map();
  #question = 0;
  /** A write whose fate is unknown. Sent again under its key, it cannot land twice. */
  #unsure = null;

  constructor(form, watch, client) {
    Object.assign(this, { form, watch, client });
    if (form.asksAtOnce) this.ask();
  }

  #textOf = (field) =>
    this.#texts.get(idOf(field)) ?? field.among?.[0] ?? shown(field, field.start ?? field.value);

  fields() {
    return this.form.fields(this.#textOf).map((field) => {
      const text = this.#textOf(field);
      return {
        ...field,
        id: idOf(field),
        text,
        changed: text.trim() !== shown(field, field.value),
      };
    });
  }

  type(field, text) {
    this.#texts.set(field.id, text);
    this.errors.delete(field.id);
    this.errors.delete(null);
    this.#question++;
    this.result = null;
    if (this.busy === "asking") this.busy = null;
  }

  async ask() {
    const ops = this.#ops();
    if (!ops) return;
    const question = ++this.#question;
    this.busy = "asking";
    const outcome = await this.client.whatif(this.watch.name, ops).catch((error) => error);
    if (question !== this.#question) return;
    this.busy = null;
    this.result = outcome instanceof Error ? null : outcome;
    if (this.result) this.hasNews = true;
    else this.#place(outcome);
    redraw();
  }

  /** Only onto the revision that the page has shown, so that nobody's change is overwritten unseen. */
  async apply() {
    const ops = this.#ops();
    if (!ops) return;
    this.#question++;
    this.busy = "applying";
    const key = same(ops, this.#unsure?.ops) ? this.#unsure.key : undefined;
    const options = {
      key,
      expect: this.watch.modelRevision,
      author: "dashboard",
      note: this.note.trim() || undefined,
      start: this.result?.revision === this.watch.modelRevision ? this.result.start : undefined,
    };
    try {
      await this.client.change(this.watch.name, ops, options);
      this.over = true;
    } catch (error) {
      if (error.kind === "unavailable") {
        this.#unsure = { ops, key: error.key };
        this.#blame(
          null,
          `The change may or may not be stored: ${error.message}. It is safe to apply it again.`,
        );
      } else if (error.kind === "conflict") {
        this.#blame(
          null,
          "Another change came just before this one, so nothing was stored. Look again, then apply.",
        );
      } else {
        this.#place(error);
      }
    }
    this.busy = null;
    redraw();
  }

  /** The ops that the fields stand for, or null after noting why there are none. */
  #ops() {
    if (this.busy === "applying") return null;
    this.errors = new Map();
    const entries = this.fields().map((field) => [field, this.#read(field)]);
    if (this.errors.size) return null;
    const ops = this.form.ops(entries);
    if (!ops.length) this.#blame(null, "Nothing is changed yet.");
    return ops.length ? ops : null;
  }

  #read(field) {
    const text = field.among ? field.text : field.text.trim();
    // A figure that came from the service goes back with all its digits.
    const untouched = field.start ?? field.value;
    if (untouched != null && text === shown(field, untouched)) return untouched;
    try {
      if (!text && field.required) throw new Error("This is needed.");
      return text ? field.type.read(text) : null;
    } catch (error) {
      return this.#blame(field.id, error.message);
    }
  }

  #blame(id, message) {
    this.errors.set(id, [...(this.errors.get(id) ?? []), message]);
    if (id === null) this.hasNews = true;
    else this.pointsAtError = true;
  }

  /** Each problem goes to the field that holds its place, or else to a changed one inside it. */
  #place({ message, problems }) {
    if (!problems?.length) return this.#blame(null, message);
    const fields = this.fields();
    for (const { path, message: problem } of problems) {
      const field =
        fields.find((each) => startsWith(path, each.path)) ??
        fields.find((each) => each.changed && path.length > 0 && startsWith(each.path, path));
      const rest = path[0] === "ops" ? [] : path.slice(field?.path.length ?? 0);
      const sentence = problem.replace(/^\p{Ll}/u, (letter) => letter.toUpperCase());
      this.#blame(field?.id ?? null, rest.length ? `${rest.join(".")}: ${problem}` : sentence);
    }
  }
}

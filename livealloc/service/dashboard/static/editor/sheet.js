// The editor: a form, its what-if, and the button that applies it.

import { h } from "../base/dom.js";
import { same, valueAt } from "../base/values.js";
import { banner } from "../views/parts.js";
import { comparison } from "./comparison.js";
import { Draft } from "./draft.js";
import { additionForm, limitsForm, moduleForm, pinForm, removalForm } from "./forms.js";
import { newRiskForm, riskForm, structureForm, zonesForm } from "./service_forms.js";

let draft = null;

/** What the views can ask for on the watched system. */
export function actionsFor({ watch, client, mayWrite }) {
  const open = (form) => (draft = new Draft(form, watch, client));
  const resources = () => Object.keys({ ...watch.model.budgets, ...watch.allocation?.plan.uses });
  return {
    tryLimits: (wanted) =>
      open(limitsForm(watch.model, resources(), wanted, watch.allocation?.plan.mission)),
    addModule: () => open(additionForm(watch.model, resources())),
    editModule: (name) => open(moduleForm(watch.model, name, resources())),
    pinModule: (name, planned) => open(pinForm(watch.model, name, planned)),
    removeModule: (name) => open(removalForm(name)),
    addRisk: (name) => open(newRiskForm(watch.model, name, resources())),
    editRisk: (name, risk) => open(riskForm(watch.model, name, risk, resources())),
    editZones: () => open(zonesForm(watch.model)),
    editStructure: (program) => open(structureForm(watch.model, program)),
    mayWrite,
    fetchFront: watch.fetchFront,
  };
}

function control(field, props) {
  const { among, lines, text, placeholder } = field;
  const oninput = ({ target }) => draft.type(field, target.value);
  if (among) {
    const options = among.map((value) =>
      h("option", { value, selected: value === text, label: value ? null : "none" }, value),
    );
    return h("select", { ...props, onchange: oninput }, options);
  }
  const typed = {
    ...props,
    value: text,
    oninput,
    placeholder,
    autocomplete: "off",
    spellcheck: "false",
  };
  return lines ? h("textarea", { ...typed, rows: lines }) : h("input", typed);
}

function overtaken(field) {
  const now = valueAt(draft.watch.model, field.path);
  if (!field.inModel || !field.changed || same(now, field.value)) return null;
  const what =
    now === undefined
      ? "cleared this"
      : field.lines
        ? "changed this"
        : `set this to ${field.type.show(now)}`;
  return h("p.caution", `Someone has ${what} since you began.`);
}

function fieldView(field, at) {
  const [id, errors] = [`field-${at}`, draft.errors.get(field.id)];
  const props = { id, "aria-invalid": String(Boolean(errors)), "aria-describedby": `${id}-notes` };
  return h(
    "div.field",
    { key: field.id, class: field.lines && "wide" },
    h("label", { for: id }, field.label),
    control(field, props),
    h(
      "div",
      { id: `${id}-notes` },
      errors?.map((text) => h("p.error", text)) ?? (field.hint && h("p.about", field.hint)),
      overtaken(field),
    ),
  );
}

function fieldsets(fields) {
  return [...new Set(fields.map(({ group }) => group))].map((group) =>
    h(
      "fieldset",
      { key: group },
      h("legend", group),
      fields.map((field, at) => field.group === group && fieldView(field, at)),
    ),
  );
}

function outcome(isStale) {
  const { result, busy, watch } = draft;
  if (busy === "asking") return h("p.nothing", "Solving the what-if…");
  if (!result)
    return h(
      "p.nothing",
      "A what-if shows the new plan beside the current one, and stores nothing.",
    );
  const news = `The system is now at revision ${watch.revision}. Ask again to compare with that.`;
  return [isStale && banner("stale", "warn", "Out of date.", news), comparison(result)];
}

function buttons(session, isStale) {
  const { result, busy } = draft;
  const disabled = !session.online;
  const applying = busy === "applying" ? "Applying…" : isStale ? "Apply anyway" : "Apply";
  return h(
    "footer",
    session.mayWrite
      ? h("input", {
          "aria-label": "Note for the timeline",
          placeholder: "Why? (optional)",
          value: draft.note,
          oninput: ({ target }) => (draft.note = target.value),
        })
      : h("span.about", "A read token can ask what-ifs, but not apply them."),
    h(
      "button",
      { class: (!result || isStale) && "primary", key: "ask", disabled },
      "See the what-if",
    ),
    session.mayWrite &&
      h(
        "button",
        {
          class: result && !isStale && "primary",
          key: "apply",
          type: "button",
          disabled,
          onclick: () => draft.apply(),
        },
        applying,
      ),
  );
}

/** Closing through the dialog, and not by removing it, gives the focus back to its opener. */
function settle(dialog) {
  if (draft.over) return dialog.close();
  if (!dialog.open) dialog.showModal();
  if (!draft.hadFocus) dialog.querySelector("fieldset :is(input, textarea), footer button").focus();
  if (draft.pointsAtError) dialog.querySelector("[aria-invalid=true]")?.focus();
  if (draft.hasNews) dialog.querySelector(".outcome").scrollIntoView({ block: "nearest" });
  Object.assign(draft, { hadFocus: true, pointsAtError: false, hasNews: false });
}

export function editorSheet(session) {
  if (draft?.watch !== session.watch) return (draft = null);
  const { form, result, watch, client } = draft;
  const isStale = result && result.revision < watch.revision;
  const onsubmit = (event) => {
    event.preventDefault();
    draft.ask();
  };
  const shown = draft;
  const dismiss = () => (draft.over = true);
  const other = form.alternative;
  const switchForm = () => (draft = new Draft(other.form, watch, client));
  return h(
    "dialog.sheet",
    {
      "aria-labelledby": "sheet-title",
      drawn: settle,
      oncancel: dismiss,
      // The event comes a frame late, when another form may have been opened.
      onclose: () => draft === shown && (draft = null),
    },
    h(
      "form",
      { onsubmit },
      h(
        "header",
        h("h2", { id: "sheet-title" }, form.title),
        other &&
          h("button.quiet", { key: "other", type: "button", onclick: switchForm }, other.label),
        h("button.quiet", { type: "button", onclick: dismiss }, "Close"),
      ),
      h(
        "div.body",
        session.offlineSince &&
          banner("offline", "warn", "Disconnected.", "What you have typed is kept."),
        h("div.fields", fieldsets(draft.fields())),
        h(
          "div.outcome",
          { "aria-live": "polite" },
          draft.errors.get(null)?.map((text) => h("p.error", text)),
          outcome(isStale),
        ),
      ),
      buttons(session, isStale),
    ),
  );
}

// Starts a system from an example or from a model file.

import { h, redraw } from "../base/dom.js";
import { panel } from "../views/parts.js";
import { fetchJson } from "./session.js";

const MOST_PROBLEMS = 20;
const state = { examples: null, busy: false, file: null, name: "", errors: {} };

async function loadExamples() {
  state.examples = [];
  try {
    state.examples = await fetchJson("dashboard/examples.json");
    redraw();
  } catch {
    setTimeout(() => ((state.examples = null), redraw()), 3000);
  }
}

/** `place` is where an error that is not about the name is shown. */
async function attempt(place, create) {
  if (state.busy) return;
  Object.assign(state, { busy: true, errors: {} });
  try {
    await create();
    Object.assign(state, { file: null, name: "" });
  } catch (error) {
    const problems = error.problems ?? [];
    const texts = problems.map(({ path, message }) =>
      [path.join("."), message].filter(Boolean).join(": "),
    );
    const isName = error.kind === "conflict" || problems[0]?.path[0] === "system";
    const taken = error.kind === "conflict" && ["A system of this name exists. Choose another."];
    state.errors[isName && place === "file" ? "name" : place] =
      taken || (texts.length ? texts.slice(0, MOST_PROBLEMS) : [error.message]);
  }
  state.busy = false;
  redraw();
}

function errors(place) {
  return h(
    "div.error",
    { id: `${place}-error`, role: "alert" },
    state.errors[place]?.map((text) => h("p", text)),
  );
}

function exampleCard({ name, about, text }, session) {
  const taken = new Set(session.systems.map(({ system }) => system));
  let free = name;
  for (let copy = 2; taken.has(free); copy++) free = `${name}-${copy}`;
  const onclick = () =>
    attempt("examples", () => session.create(free, text, "yaml", `The example ${name}`));
  return h("button.example", { key: name, onclick }, h("b", name), h("span", about));
}

/** A JSON file goes as JSON if it is plain UTF-8. Otherwise the service decodes it, as YAML. */
async function contentOf(file) {
  const bytes = await file.arrayBuffer();
  if (/\.toml$/i.test(file.name)) return [bytes, "toml"];
  if (!/\.json$/i.test(file.name)) return [bytes, "yaml"];
  const text = new TextDecoder().decode(bytes);
  return /[\0\ufffd]/.test(text) ? [bytes, "yaml"] : [text, "json"];
}

function uploadForm(session) {
  const onchange = ({ target: { files } }) => {
    Object.assign(state, {
      file: files[0],
      name: files[0]?.name.replace(/\.[^.]*$/, "") ?? "",
      errors: {},
    });
  };
  const onsubmit = (event) => {
    event.preventDefault();
    const { file, name } = state;
    attempt("file", async () => {
      if (name.includes("/") || /^\.{0,2}$/.test(name.trim())) {
        throw {
          problems: [{ path: ["system"], message: "give a name with no / in it, and not . or .." }],
        };
      }
      await session.create(name.trim(), ...(await contentOf(file)), `Uploaded from ${file.name}`);
    });
  };
  const field = (id, label, props) => {
    const validity = {
      "aria-invalid": String(id in state.errors),
      "aria-describedby": `${id}-error`,
    };
    const input = h("input", { id, required: true, ...validity, ...props });
    return h("div.field", h("label", { for: id }, label), input, errors(id));
  };
  return h(
    "form.upload",
    { onsubmit },
    field("file", "Model file", { type: "file", accept: ".yaml,.yml,.json,.toml", onchange }),
    field("name", "System name", {
      value: state.name,
      oninput: ({ target }) => (state.name = target.value),
    }),
    h("button.primary", state.busy ? "Sending…" : "Upload"),
  );
}

export function welcome(session) {
  const heading = session.systems.length ? "Add a system" : "No systems yet";
  if (!session.mayWrite) {
    return h(
      "header.title",
      h("div", h("h1", heading), h("p.about", "It takes a write token to add one.")),
    );
  }
  if (!state.examples) loadExamples();
  const about =
    "Describe your modules, what they cost and what you can spend. livealloc chooses the replicas, " +
    "service levels and testing hours, and keeps that plan current as things change.";
  const importing = [
    "YAML, JSON or TOML. ",
    h("code", "livealloc import"),
    " writes one from a Compose file.",
  ];
  return h(
    "div.welcome",
    h("header.title", h("div", h("h1", heading), h("p.about", about))),
    panel(
      { name: "examples", title: "Start from an example" },
      h(
        "div.examples",
        state.examples.map((example) => exampleCard(example, session)),
      ),
      errors("examples"),
    ),
    panel({ name: "upload", title: "Or upload a model", about: importing }, uploadForm(session)),
  );
}

// Writing a job, from an example or from another job. The server checks it as it is typed.

import { get, post } from "../../server/api.js";
import { exactDefinition, widthOf } from "../../server/jobs.js";
import { listen } from "../../server/stream.js";
import { fill, h } from "../../ui/dom.js";
import { counted, json } from "../../ui/format.js";
import { badge, button, errorNotice, hint, setTitle } from "../../ui/parts.js";
import { placeErrors } from "./places.js";
import { textbox } from "./textbox.js";

const TYPING_PAUSE_MS = 350;

// Outlives a look at another page, but is not stored: it may hold secrets.
let draft = "";

const randomKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

function outline(definition) {
  const { objectives, constraints = [], stop } = definition;
  const parts = [
    counted(widthOf(definition), "variable"),
    counted(objectives?.length ?? 1, "objective"),
    counted(constraints.length, "constraint"),
  ];
  if (stop.max_evaluations) parts.push(`up to ${counted(stop.max_evaluations, "evaluation")}`);
  return parts.join(", ");
}

export function editorPage({ id, signal }) {
  const title = id ? "Clone a job" : "New job";
  setTitle(title);
  const problem = errorNotice();
  const verdict = h("div.verdict", { id: "verdict", role: "status" });
  const examples = h("div.examples", { role: "group", ariaLabel: "Examples" });
  const submitButton = button("Submit", submit, "primary");
  const editor = textbox("Job definition as JSON", onChange);
  let timer, idempotencyKey;

  function onChange() {
    if (!id) draft = editor.text;
    idempotencyKey = randomKey(); // submitting the same text again, after a lost answer, makes no second job
    clearTimeout(timer);
    timer = setTimeout(validate, TYPING_PAUSE_MS);
  }

  function showRefusal(text, error) {
    if (text !== editor.text) return;
    if (error.status !== 400 && error.status !== 422) return problem.report(error);
    const errors = placeErrors(text, error);
    const item = ({ line, path, message }) =>
      h(
        "li",
        button(`Line ${line}`, () => editor.goTo(line), "link"),
        path && h("code", path),
        h("span", message),
      );
    problem.report(null);
    editor.mark(errors);
    fill(verdict, badge(counted(errors.length, "error"), "bad"), h("ul", errors.map(item)));
  }

  async function validate() {
    const { text } = editor;
    if (!text.trim()) return fill(verdict, hint("Write a job, or choose an example."));
    try {
      const definition = await post("v1/jobs/validate", text, { signal });
      if (text !== editor.text) return;
      problem.report(null);
      editor.mark([]);
      fill(verdict, badge("Valid", "good"), hint(outline(definition)));
    } catch (error) {
      showRefusal(text, error);
    }
  }

  async function submit() {
    const { text } = editor;
    submitButton.disabled = true;
    try {
      const job = await post("v1/jobs", text, { headers: { "Idempotency-Key": idempotencyKey }, signal });
      if (!id) draft = "";
      location.hash = `#/jobs/${job.id}`;
    } catch (error) {
      showRefusal(text, error);
      submitButton.disabled = false;
    }
  }

  async function load() {
    const schema = await get("openapi.json", { signal });
    const offered = Object.values(
      schema.paths["/v1/jobs"].post.requestBody.content["application/json"].examples,
    );
    const offer = ({ summary, value }) =>
      button([h("strong", value.name), h("small", summary)], () => (editor.text = json(value)));
    fill(examples, offered.map(offer));
    if (editor.text) return;
    const start = json(id ? await exactDefinition(id, signal) : offered[0].value);
    if (!editor.text) editor.text = start;
  }

  function onkeydown(event) {
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) submitButton.click();
  }

  editor.text = id ? "" : draft;
  load().catch(problem.report);
  listen("sync", () => load().then(validate, problem.report), signal);
  const advice = id
    ? "With the same seed, the same job gives the same answer. Secrets are hidden, so give them again."
    : "Start from an example, or paste your own. Ctrl+Enter submits.";
  return h(
    "div.stack",
    { onkeydown },
    h("div.heading", h("div", h("h1", title), hint(advice))),
    !id && examples,
    problem,
    h("section.card.flush", editor.element, h("footer", verdict, submitButton)),
  );
}

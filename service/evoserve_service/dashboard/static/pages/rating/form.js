// The form in which a person gives one design's outputs.

import { openDialog } from "../../ui/dialog.js";
import { h } from "../../ui/dom.js";
import { checkedInput, numberInput, toNumbers } from "../../ui/inputs.js";
import { button, errorNotice, field } from "../../ui/parts.js";

function neededOutput(name, objective) {
  const input = objective
    ? numberInput()
    : checkedInput(toNumbers, "Type a number, or a list such as [1.5, 2].");
  const purpose = objective
    ? `${objective.goal === "maximize" ? "higher" : "lower"} is better`
    : "for a constraint";
  return {
    element: field([name, h("small", ` ${purpose}`)], input),
    input,
    entry: () => [name, input.read()],
  };
}

function furtherOutput() {
  const name = h("input", { autocomplete: "off" });
  const input = h("input", { autocomplete: "off" });
  return {
    element: h("div.fields", field("Output name", name), field("Output value", input)),
    input,
    entry: () =>
      name.value.trim() && input.value.trim() && [name.value.trim(), toNumbers(input.value) ?? input.value],
  };
}

/** `answer` takes `{outputs}` or `{error}`, and returns a promise. */
export function ratingForm(objectives, neededNames, { answer, skip }) {
  const names = new Set([...objectives.map(({ name }) => name), ...neededNames]);
  const outputs = [...names].map((name) =>
    neededOutput(
      name,
      objectives.find((objective) => objective.name === name),
    ),
  );
  const fields = h(
    "div.stack",
    outputs.map(({ element }) => element),
  );
  const problem = errorNotice();
  const save = h("button.primary", "Save and next");

  async function onsubmit(event) {
    event.preventDefault();
    save.disabled = true;
    // The needed outputs come last, so that a further one of the same name cannot replace them.
    const entries = outputs
      .map(({ entry }) => entry())
      .filter(Boolean)
      .reverse();
    await answer({ outputs: Object.fromEntries(entries) }).catch(problem.report);
    save.disabled = false;
  }

  function addOutput() {
    outputs.push(furtherOutput());
    fields.appendChild(outputs.at(-1).element).querySelector("input").focus();
  }

  let failureDialog;
  function reportFailure() {
    const cause = h("input", { required: true, autocomplete: "off" });
    const action = { label: "Report", run: () => answer({ error: cause.value }) };
    failureDialog = openDialog("Report a failure", field("What went wrong?", cause), action);
  }

  const buttons = h(
    "div.tools",
    save,
    button("Skip", skip),
    button("Report a failure", reportFailure),
    button("Add an output", addOutput, "link"),
  );
  return {
    element: h("form.stack", { onsubmit }, fields, problem, buttons),
    /** Readies the form for another design. Further outputs keep their names. */
    reset() {
      failureDialog?.close();
      for (const { input } of outputs) input.value = "";
      problem.report(null);
      outputs[0].input.focus();
    },
  };
}

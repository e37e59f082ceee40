// Modal dialogs. They close on Escape and with the page, and give the focus back.

import { h } from "./dom.js";
import { button, errorNotice } from "./parts.js";

/** `action` is `{label, run}`. The dialog closes when `run` succeeds, and shows its error if not. */
export function openDialog(title, content, action) {
  const problem = errorNotice();
  const close = () => dialog.close();
  function onsubmit(event) {
    event.preventDefault();
    action.run().then(close, problem.report);
  }
  const buttons = h("div.tools.end", button("Close", close), action && h("button.primary", action.label));
  const dialog = h(
    "dialog",
    { ariaLabel: title, onclose: () => dialog.remove() },
    h("form.stack", { onsubmit }, h("h2", title), content, problem, buttons),
  );
  document.querySelector("main").append(dialog);
  dialog.showModal();
  return dialog;
}

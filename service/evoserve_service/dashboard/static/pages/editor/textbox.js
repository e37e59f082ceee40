// A plain text area, laid over a copy of its text that carries the colors, line numbers and errors.

import { fill, h } from "../../ui/dom.js";
import { TOKENS } from "./places.js";

const MOST_COLORED_CHARACTERS = 50_000;

function colored(line) {
  const parts = [];
  let done = 0;
  for (const { 0: token, index } of line.matchAll(TOKENS)) {
    if ("{}[]:,".includes(token)) continue;
    const end = index + token.length;
    const kind = !token.startsWith('"') ? "literal" : line[end] === ":" ? "key" : "string";
    parts.push(line.slice(done, index), h(`span.${kind}`, token));
    done = end;
  }
  return [parts, line.slice(done)];
}

export function textbox(label, onChange) {
  const copy = h("div.copy", { ariaHidden: "true" });
  const area = h("textarea", {
    ariaLabel: label,
    spellcheck: false,
    autocapitalize: "off",
    "aria-describedby": "verdict",
  });

  function changed() {
    const paint = area.value.length > MOST_COLORED_CHARACTERS ? (line) => line : colored;
    fill(
      copy,
      area.value.split("\n").map((line) => h("div.line", paint(line))),
    );
    onChange();
  }

  // A new line starts as deep as the one before. Unlike setting the value, this command can be undone.
  function keepIndent(event) {
    if (event.key !== "Enter" || event.ctrlKey || event.metaKey || event.isComposing) return;
    const [indent] = area.value.slice(0, area.selectionStart).split("\n").at(-1).match(/^ */);
    if (document.execCommand("insertText", false, `\n${indent}`)) event.preventDefault();
  }

  area.addEventListener("input", changed);
  area.addEventListener("keydown", keepIndent);
  return {
    element: h("div.editor", h("div.sheet", copy, area)),
    get text() {
      return area.value;
    },
    set text(text) {
      area.value = text;
      changed();
    },
    mark(errors) {
      area.ariaInvalid = errors.length > 0;
      for (const mark of copy.querySelectorAll("mark")) mark.remove();
      for (const [line, own] of Map.groupBy(errors, (error) => error.line)) {
        const row = copy.children[line - 1] ?? copy.lastChild;
        row.append(h("mark", own.map(({ message }) => message).join("; ")));
      }
    },
    goTo(line) {
      const offset = area.value.split("\n", line - 1).reduce((sum, { length }) => sum + length + 1, 0);
      area.focus({ preventScroll: true });
      area.setSelectionRange(offset, offset);
      copy.children[line - 1]?.scrollIntoView({ block: "center" });
    },
  };
}

// The small parts that pages are made of.

import { onlyRates } from "../server/session.js";
import { fill, h, live } from "./dom.js";
import { sentence } from "./format.js";

const STATUS_TONES = { running: "accent", succeeded: "good", paused: "warn", failed: "bad" };

export const badge = (text, tone = "plain") => h(`span.badge.${tone}`, text);
export const statusBadge = (status) => badge(sentence(status), STATUS_TONES[status]);
export const hint = (...text) => h("p.hint", text);
export const button = (label, onclick, kind = "plain") =>
  h(`button.${kind}`, { type: "button", onclick }, label);
export const field = (label, input) => h("label.field", h("span", label), input);
export const facts = (pairs) =>
  h(
    "dl.facts",
    pairs.map(([name, shown]) => [h("dt", name), h("dd", shown)]),
  );
export const tile = (label, figure, detail) =>
  h("div.tile", h("span", label), h("strong", figure), h("small", detail));
export const tableHead = (...titles) =>
  h(
    "thead",
    h(
      "tr",
      titles.map((title) => h("th", { scope: "col" }, title)),
    ),
  );
export const tagLink = (tag) => h("a.tag", { href: `#/?${new URLSearchParams({ tag })}` }, tag);

export function setTitle(title) {
  document.title = `${title} · Evoserve`;
}

/** `size` is its share of the grid: "narrow", "half", "wide" or "full". */
export function card(title, { size = "full", tools = [] }, ...content) {
  return h(
    `section.card.${size}`,
    { ariaLabel: title },
    h("header", h("h2", title), h("div.tools", tools)),
    content,
  );
}

export function choice(label, options, onchange, selected = 0) {
  const select = h(
    "select",
    { onchange, ariaLabel: label },
    options.map((text) => h("option", text)),
  );
  select.selectedIndex = selected;
  return select;
}

export const emptyState = (title, text, action) => h("div.empty", h("h2", title), hint(text), action);

export function deadEnd(title, text) {
  setTitle(title);
  return emptyState(title, text, !onlyRates() && h("a.button", { href: "#/" }, "Back to the jobs"));
}

/** A message that takes no room while it has no text. */
export const notice = (tone) =>
  live(h(`p.notice.${tone}`, { role: tone === "bad" ? "alert" : "status" }), (text) => text);

/** Shows the error that a request met, and nothing for null. */
export function errorNotice() {
  const element = notice("bad");
  element.report = (error) => element.show(error && sentence(error.message));
  return element;
}

/** The frame of a page about one job. Its `report` takes loading errors, and ends the page if the job is gone. */
export function jobFrame() {
  const problem = errorNotice();
  const body = h("div.stack", hint("Loading…"));
  const element = h("div.stack", problem, body);
  function report(error) {
    if (error?.status === 404)
      fill(element, deadEnd("No such job", "It has been deleted, or its id is mistyped."));
    else problem.report(error?.status === 0 ? null : error); // the page's header tells of a lost server
  }
  return { element, body, report };
}

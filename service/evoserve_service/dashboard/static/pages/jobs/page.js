// The list of jobs, a page at a time, under the server's health.

import { listJobs, STATUSES } from "../../server/jobs.js";
import { paced } from "../../server/pacing.js";
import { maySteer } from "../../server/session.js";
import { listen, serverState } from "../../server/stream.js";
import { fill, h } from "../../ui/dom.js";
import { count, sentence } from "../../ui/format.js";
import { button, emptyState, errorNotice, hint, setTitle } from "../../ui/parts.js";
import { MOST_COMPARED } from "../compare.js";
import { healthTiles } from "./health.js";
import { jobTable } from "./table.js";

const PAGE_SIZE = 25;

const parameters = (fields) => new URLSearchParams(Object.entries(fields).filter(([, value]) => value));

export function jobsPage({ query, signal }) {
  setTitle("Jobs");
  const filter = { status: query.get("status") ?? "", tag: query.get("tag") ?? "" };
  let cursors = []; // of the pages after the first, up to the one shown
  let nextCursor, latestLoad;
  const statuses = new Map(); // as last heard, to tell an edit or a change of status from mere progress
  const newerStates = new Map(); // heard while a page was on its way

  const problem = errorNotice();
  const health = healthTiles();
  const table = jobTable(showSelection);
  const vacancy = h("div", hint("Loading…"));
  const compare = button(
    "Compare",
    () => (location.hash = `#/compare?jobs=${[...table.selected].join(",")}`),
  );
  const newer = button("Newer", () => turnTo(cursors.slice(0, -1)));
  const older = button("Older", () => turnTo([...cursors, nextCursor]));
  const pager = h("div.tools.end", { hidden: true }, newer, older);
  const tabs = ["", ...STATUSES].map((status) => {
    const total = h("small");
    return {
      status,
      total,
      element: button([sentence(status || "all"), total], () => setFilter({ status }), "tab"),
    };
  });
  const tagInput = h("input", {
    type: "search",
    placeholder: "Filter by tag",
    ariaLabel: "Filter by tag",
    value: filter.tag,
  });
  tagInput.addEventListener("input", () => setFilter({ tag: tagInput.value.trim() }));

  async function load() {
    const thisLoad = (latestLoad = Symbol());
    newerStates.clear();
    const page = await listJobs(parameters({ ...filter, limit: PAGE_SIZE, cursor: cursors.at(-1) }), signal);
    if (thisLoad !== latestLoad) return;
    nextCursor = page.next_cursor;
    table.show(page.jobs.map((job) => ({ ...job, ...newerStates.get(job.id) })));
    fill(vacancy, page.jobs.length ? null : noJobs(filter.status || filter.tag || cursors.length));
    newer.disabled = !cursors.length;
    older.disabled = !nextCursor;
    pager.hidden = newer.disabled && older.disabled;
  }
  const reload = paced(load, problem.report, signal);

  function turnTo(newCursors) {
    cursors = newCursors;
    older.disabled = true;
    load().then(() => problem.report(null), problem.report);
  }

  function setFilter(change) {
    Object.assign(filter, change);
    history.replaceState(null, "", `#/?${parameters(filter)}`);
    markTab();
    turnTo([]);
  }

  function markTab() {
    for (const { status, element } of tabs) element.ariaPressed = status === filter.status;
  }

  function showSelection() {
    const { size } = table.selected;
    compare.disabled = size < 2 || size > MOST_COMPARED;
    compare.textContent = size ? `Compare ${size}` : "Compare";
    compare.title = `Select from 2 to ${MOST_COMPARED} jobs`;
  }

  function showServer(state) {
    health.show(state);
    const totals = state?.jobs ?? {};
    const all = Object.values(totals).reduce((sum, number) => sum + number, 0);
    for (const { status, total } of tabs) total.textContent = count(status ? (totals[status] ?? 0) : all);
  }

  function onState(state) {
    newerStates.set(state.id, state);
    table.update(state);
    const standing = `${state.status} ${state.changes}`;
    if (statuses.get(state.id) !== standing) reload();
    statuses.set(state.id, standing);
  }

  function onDeleted({ id }) {
    table.selected.delete(id);
    showSelection();
    reload();
  }

  listen("job", onState, signal);
  listen("deleted", onDeleted, signal);
  listen("sync", reload, signal);
  listen("server", showServer, signal);
  markTab();
  showSelection();
  showServer(serverState);
  reload();

  const filters = h(
    "header",
    h(
      "div.tabs",
      { role: "group", ariaLabel: "Filter by status" },
      tabs.map((tab) => tab.element),
    ),
    tagInput,
  );
  return h(
    "div.stack",
    h(
      "div.heading",
      h("h1", "Jobs"),
      h("div.tools", compare, maySteer() && h("a.button.primary", { href: "#/new" }, "New job")),
    ),
    health,
    problem,
    h("section.card", { ariaLabel: "Jobs" }, filters, table.element, vacancy, pager),
  );
}

function noJobs(filtered) {
  if (filtered) return emptyState("No jobs match", "Try another status or tag.");
  const start = maySteer() && h("a.button.primary", { href: "#/new" }, "Start from an example");
  return emptyState(
    "No jobs yet",
    "Jobs from the command line, the SDK and the API appear here as they are submitted.",
    start,
  );
}

// Starts the dashboard, and shows the page that the address names.

import { comparePage } from "./pages/compare.js";
import { editorPage } from "./pages/editor/page.js";
import { jobPage } from "./pages/job/page.js";
import { jobsPage } from "./pages/jobs/page.js";
import { ratingPage } from "./pages/rating/page.js";
import { follow, listen } from "./server/stream.js";
import { deadEnd } from "./ui/parts.js";
import { toggleTheme } from "./ui/theme.js";

// A page is a function of {id, query, signal} that returns an element. The signal aborts when the page is left.
const ROUTES = [
  [/^\/?$/, jobsPage],
  [/^\/new$/, editorPage],
  [/^\/compare$/, comparePage],
  [/^\/jobs\/([\w-]+)$/, jobPage],
  [/^\/jobs\/([\w-]+)\/clone$/, editorPage],
  [/^\/jobs\/([\w-]+)\/rate$/, ratingPage],
  [/^/, () => deadEnd("No such page", "The address may be mistyped.")],
];

const CONNECTIONS = {
  live: { label: "Live", tone: "good", outage: "" },
  lost: {
    label: "Reconnecting",
    tone: "warn",
    outage: "The server does not answer. What you see may be out of date.",
  },
  storeless: {
    label: "Store away",
    tone: "warn",
    outage: "The server cannot reach its store. Jobs go on when it is back.",
  },
};

const main = document.querySelector("main");
let visit = new AbortController();

function showPage() {
  visit.abort();
  visit = new AbortController();
  const [path, query] = location.hash.slice(1).split("?");
  const [pattern, page] = ROUTES.find(([candidate]) => candidate.test(path));
  main.replaceChildren(
    page({ id: path.match(pattern)[1], query: new URLSearchParams(query), signal: visit.signal }),
  );
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
}

function showConnection({ label, tone, outage }) {
  const badge = document.getElementById("connection");
  if (badge.textContent === label) return;
  Object.assign(badge, { textContent: label, className: `badge ${tone}` });
  Object.assign(document.getElementById("outage"), { textContent: outage, hidden: !outage });
}

document.getElementById("theme").addEventListener("click", toggleTheme);
listen("server", (state) => showConnection(state ? CONNECTIONS.live : CONNECTIONS.storeless));
listen("lost", () => showConnection(CONNECTIONS.lost));
follow();

// The stream begins with `sync`, on which a page that was already shown would load everything a second time.
await new Promise((resolve) => {
  listen("sync", resolve);
  setTimeout(resolve, 1000);
});
addEventListener("hashchange", showPage);
showPage();

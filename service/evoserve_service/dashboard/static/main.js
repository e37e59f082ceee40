// Starts the dashboard, and shows the page that the address names.

import { comparePage } from "./pages/compare.js";
import { editorPage } from "./pages/editor/page.js";
import { jobPage } from "./pages/job/page.js";
import { jobsPage } from "./pages/jobs/page.js";
import { ratingPage } from "./pages/rating/page.js";
import { signInPage } from "./pages/sign-in.js";
import { get } from "./server/api.js";
import { RETRY_MS, sleep } from "./server/pacing.js";
import { forgetKey, maySteer, onlyRates, session } from "./server/session.js";
import { follow, listen, poll } from "./server/stream.js";
import { sentence } from "./ui/format.js";
import { deadEnd } from "./ui/parts.js";
import { toggleTheme } from "./ui/theme.js";

const steering = (page) => (place) =>
  maySteer() ? page(place) : deadEnd("Not with this key", "It may read jobs, but not change them.");

// A page is a function of {id, query, signal} that returns an element. The signal aborts when the page is left.
const ROUTES = [
  [/^\/?$/, jobsPage],
  [/^\/new$/, steering(editorPage)],
  [/^\/compare$/, comparePage],
  [/^\/jobs\/([\w-]+)$/, jobPage],
  [/^\/jobs\/([\w-]+)\/clone$/, steering(editorPage)],
  [/^\/jobs\/([\w-]+)\/rate$/, steering(ratingPage)],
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

const SCOPE_NOTES = { read: " (read-only)", evaluate: " (rating only)" };

const main = document.querySelector("main");
const part = (id) => document.getElementById(id);
let visit = new AbortController();
let signedIn = new AbortController();

function pageAtAddress(signal) {
  if (onlyRates()) {
    const id = session.identity.job_id;
    history.replaceState(null, "", `#/jobs/${id}/rate`);
    return ratingPage({ id, signal });
  }
  const [path, query] = location.hash.slice(1).split("?");
  const [pattern, page] = ROUTES.find(([candidate]) => candidate.test(path));
  return page({ id: path.match(pattern)[1], query: new URLSearchParams(query), signal });
}

function showPage() {
  visit.abort();
  visit = new AbortController();
  main.replaceChildren(pageAtAddress(visit.signal));
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
}

function showConnection({ label, tone, outage }) {
  const badge = part("connection");
  if (badge.textContent === label) return;
  Object.assign(badge, { textContent: label, className: `badge ${tone}` });
  Object.assign(part("outage"), { textContent: outage, hidden: !outage });
}

function showIdentity() {
  const { identity } = session;
  part("owner").textContent = identity && identity.owner + (SCOPE_NOTES[identity.scope] ?? "");
  part("owner").hidden = part("sign-out").hidden = !identity?.keys_required;
  part("connection").hidden = !identity;
  part("jobs").hidden = !identity || onlyRates();
}

async function enter(identity) {
  session.identity = identity;
  signedIn = new AbortController();
  const { signal } = signedIn;
  showIdentity();
  if (onlyRates()) poll(identity.job_id, signal);
  else {
    follow(signal);
    // The stream begins with `sync`, on which a page that was already shown would load everything a second time.
    await new Promise((resolve) => {
      listen("sync", resolve, signal);
      setTimeout(resolve, 1000);
    });
  }
  if (signal.aborted) return;
  addEventListener("hashchange", showPage, { signal });
  showPage();
}

function leave() {
  visit.abort(); // first, so that a design that is being rated is handed back with the key
  signedIn.abort();
  forgetKey();
}

function askForKey(reason) {
  leave();
  showConnection(CONNECTIONS.live);
  showIdentity();
  main.replaceChildren(signInPage(reason, enter));
  main.querySelector("input").focus();
}

async function start() {
  for (;;) {
    try {
      return enter(await get("v1/whoami"));
    } catch (error) {
      if (error.status === 401) return; // `refused` has asked for a key
      if (!error.temporary) return askForKey(sentence(error.message));
      showConnection(error.status === 503 ? CONNECTIONS.storeless : CONNECTIONS.lost);
    }
    await sleep(RETRY_MS);
  }
}

part("theme").addEventListener("click", toggleTheme);
part("sign-out").addEventListener("click", () => {
  leave();
  history.replaceState(null, "", "#/");
  location.reload(); // so that nothing of this owner's stays in memory, such as the editor's draft
});
session.addEventListener("refused", () => {
  if (main.querySelector(".sign-in")) return;
  askForKey(session.key && "The server no longer takes your key. It may have been revoked.");
});
listen("server", (state) => showConnection(state ? CONNECTIONS.live : CONNECTIONS.storeless));
listen("polled", () => showConnection(CONNECTIONS.live));
listen("lost", () => showConnection(CONNECTIONS.lost));
start();

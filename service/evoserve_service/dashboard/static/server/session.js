// The API key, and whose it is. The key leaves the browser only in the `Authorization` header.

import { withStorage } from "../ui/storage.js";

// Servers behind one proxy share an origin, and must not get each other's keys.
const ITEM = `evoserve-key ${location.pathname}`;
const STORAGES = ["sessionStorage", "localStorage"];

const storedKey = () =>
  STORAGES.map((kind) => withStorage(kind, (storage) => storage.getItem(ITEM))).find(Boolean) ?? null;

/** `identity` is the answer of `/v1/whoami`. The event `refused` says that the key is no longer taken. */
export const session = Object.assign(new EventTarget(), { key: storedKey(), identity: null });

export const maySteer = () => session.identity?.scope === "full";
export const onlyRates = () => session.identity?.scope === "evaluate";

export function keepKey(key, lasting) {
  session.key = key;
  withStorage(lasting ? "localStorage" : "sessionStorage", (storage) => storage.setItem(ITEM, key));
}

export function forgetKey() {
  for (const kind of STORAGES)
    withStorage(kind, (storage) => storage.getItem(ITEM) === session.key && storage.removeItem(ITEM));
  session.key = session.identity = null;
}

// Signing out ends a lasting key in every tab.
addEventListener("storage", ({ key, oldValue }) => {
  if (key === ITEM && oldValue && oldValue === session.key) location.reload();
});

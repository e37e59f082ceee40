// The browser's storage, which a person may have blocked.

/** `kind` is "localStorage" or "sessionStorage". Where it is blocked, this does nothing and returns null. */
export function withStorage(kind, use) {
  try {
    return use(window[kind]);
  } catch {
    return null;
  }
}

// Every request goes through here. Paths are relative, so the dashboard also works behind a path prefix.

import { session } from "./session.js";

const SAVING_MS = 60_000;

export class ApiError extends Error {
  /** `status` is 0 if the server did not answer. `errors` names the bad fields. */
  constructor(status, message, errors = []) {
    super(message);
    Object.assign(this, { status, errors });
  }

  get temporary() {
    return this.status === 0 || this.status === 429 || this.status >= 500;
  }
}

const unreachable = () => new ApiError(0, "the server does not answer");

/** The response, if it is a good one. A `body` that is text is sent as it is, and any other as JSON. */
export async function send(path, { body, headers, key = session.key, ...options } = {}) {
  const response = await fetch(path, {
    cache: "no-store",
    headers: {
      ...(body && { "Content-Type": "application/json" }),
      ...(key && { Authorization: `Bearer ${key}` }),
      ...headers,
    },
    body: typeof body === "object" ? JSON.stringify(body) : body,
    ...options,
  }).catch(() => Promise.reject(unreachable()));
  if (response.ok) return response;
  if (response.status === 401 && key === session.key) session.dispatchEvent(new Event("refused"));
  const problem = await response.json().catch(() => ({}));
  throw new ApiError(
    response.status,
    problem.detail ?? `the server answered ${response.status}`,
    problem.errors,
  );
}

export async function get(path, { reviver, ...options } = {}) {
  const response = await send(path, options);
  return JSON.parse(await response.text().catch(() => Promise.reject(unreachable())), reviver);
}

export const post = (path, body, options) => get(path, { method: "POST", body, ...options });

/** Saves a file. A plain link could not send the key. */
export async function download(path) {
  const response = await send(path);
  const href = URL.createObjectURL(await response.blob().catch(() => Promise.reject(unreachable())));
  const name = response.headers.get("Content-Disposition")?.match(/filename="(.+)"/)?.[1] ?? "";
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), SAVING_MS);
}

export const jobPath = (id, part = "") => `v1/jobs/${encodeURIComponent(id)}${part}`;

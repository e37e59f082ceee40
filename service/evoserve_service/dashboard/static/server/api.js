// Every request goes through here. Paths are relative, so the dashboard also works behind a path prefix.

export class ApiError extends Error {
  /** `status` is 0 if the server did not answer. `errors` names the bad fields. */
  constructor(status, message, errors = []) {
    super(message);
    Object.assign(this, { status, errors });
  }

  get temporary() {
    return this.status === 0 || this.status >= 500;
  }
}

const unreachable = () => new ApiError(0, "the server does not answer");

/** The response, if it is a good one. A `body` that is text is sent as it is, and any other as JSON. */
export async function send(path, { body, headers, ...options } = {}) {
  const response = await fetch(path, {
    cache: "no-store",
    headers: { ...(body && { "Content-Type": "application/json" }), ...headers },
    body: typeof body === "object" ? JSON.stringify(body) : body,
    ...options,
  }).catch(() => Promise.reject(unreachable()));
  if (response.ok) return response;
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

export const jobPath = (id, part = "") => `v1/jobs/${encodeURIComponent(id)}${part}`;

// Finds the line of JSON text that an error is about.

/** Strings, punctuation, and the bare words between them. */
export const TOKENS = /"(?:[^"\\\n]|\\.)*"|[{}[\]:,]|[^\s{}[\]:,"]+/g;

const OTHER_FORMAT = "this takes JSON; `evoserve validate --json FILE` converts YAML and TOML";

const escaped = (key) => String(key).replaceAll("~", "~0").replaceAll("/", "~1");

/** Where each value of valid JSON starts, by JSON Pointer. For a member, that is where its key starts. */
function offsetsByPointer(text) {
  const offsets = new Map();
  const open = []; // the containers around this token, each with the key or index reached in it
  let previous;
  for (const { 0: token, index } of text.matchAll(TOKENS)) {
    const inner = open.at(-1);
    if (token === "}" || token === "]") open.pop();
    else if (token === ",") inner.key = inner.isList ? inner.key + 1 : null;
    else if (token !== ":") {
      if (inner?.key === null) inner.key = JSON.parse(token);
      if (previous !== ":") offsets.set(open.map(({ key }) => `/${escaped(key)}`).join(""), index);
      if (token === "{" || token === "[") open.push({ isList: token === "[", key: token === "[" ? 0 : null });
    }
    previous = token;
  }
  return offsets;
}

/** An `ApiError` about this text as `{line, path, message}`s. A missing field gets the line of what should hold it. */
export function placeErrors(text, error) {
  if (!error.errors.length) {
    const line = Number(error.message.match(/at line (\d+)/)?.[1] ?? 1);
    const message = /^\s*\{/.test(text) ? error.message.replace("the body is ", "") : OTHER_FORMAT;
    return [{ line, path: "", message }];
  }
  const offsets = offsetsByPointer(text);
  const placed = error.errors.map(({ pointer, path, message }) => {
    while (pointer && !offsets.has(pointer)) pointer = pointer.slice(0, pointer.lastIndexOf("/"));
    return { line: text.slice(0, offsets.get(pointer) ?? 0).split("\n").length, path, message };
  });
  return placed.sort((a, b) => a.line - b.line);
}

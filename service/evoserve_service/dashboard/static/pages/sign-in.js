// Asks for an API key.

import { get } from "../server/api.js";
import { keepKey } from "../server/session.js";
import { h } from "../ui/dom.js";
import { errorNotice, field, hint, notice, setTitle } from "../ui/parts.js";

/** `reason` says why the last key is gone. `done` gets the identity of one that the server has taken. */
export function signInPage(reason, done) {
  setTitle("Sign in");
  // Without a name, so that not even a browser that submits the form could put the key in a URL.
  const input = h("input", { type: "password", required: true, autocomplete: "current-password" });
  const lasting = h("input", { type: "checkbox" });
  const news = notice("accent").show(reason);
  const problem = errorNotice();
  const submit = h("button.primary", "Sign in");

  async function onsubmit(event) {
    event.preventDefault();
    news.show(null);
    const key = input.value.trim();
    if (!/^[!-~]+$/.test(key))
      return problem.show("A key has no spaces or special characters. Copy it again.");
    submit.disabled = true;
    try {
      const identity = await get("v1/whoami", { key });
      keepKey(key, lasting.checked);
      done(identity);
    } catch (error) {
      problem.report(error);
      submit.disabled = false;
      input.select();
    }
  }

  return h(
    "form.card.sign-in",
    { onsubmit },
    h("h1", "Sign in"),
    news,
    field("API key", input),
    h("label.switch", lasting, "Stay signed in on this computer"),
    problem,
    submit,
    hint("Whoever runs this server makes keys with ", h("code", "evoserve keys create"), "."),
  );
}

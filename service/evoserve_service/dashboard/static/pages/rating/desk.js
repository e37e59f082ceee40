// Holds the lease of one design at a time, for as long as a person looks at it.

import { jobPath, post } from "../../server/api.js";
import { hasEnded } from "../../server/jobs.js";
import { RETRY_MS, sleep } from "../../server/pacing.js";

const WAIT_SECONDS = 20;
const LONGEST_BEAT_SECONDS = 30;

export class Desk {
  #held = null;
  #seeking = false;
  #heart;
  #skipped = new Set();

  /** `show` gets each design, and null between two. `lost` is called when the one shown needs no result any more. */
  constructor(jobId, { show, lost, report }, signal) {
    Object.assign(this, { jobId, show, lost, report, signal });
    addEventListener("pagehide", () => this.#handBack(), { signal });
    addEventListener("pageshow", () => this.seek(), { signal });
    signal.addEventListener("abort", () => this.#handBack());
  }

  /** Waits for a design, unless one is held already. Gives up when the job has ended. */
  async seek() {
    if (this.#held || this.#seeking) return;
    this.#seeking = true;
    for (let over = false; !over && !this.#held && !this.signal.aborted;) {
      try {
        over = hasEnded(await this.#lease());
        this.report(null);
      } catch (error) {
        if (!this.signal.aborted) this.report(error);
        over = !error.temporary;
        await sleep(RETRY_MS);
      }
    }
    this.#seeking = false;
  }

  /** `result` is `{outputs}` or `{error}`. Returns the server's receipt. */
  async answer(result) {
    const design = this.#held;
    const receipt = await this.#post("/results", { results: [{ id: design.id, ...result }] });
    if (this.#held === design) this.#moveOn();
    return receipt;
  }

  async skip() {
    this.#skipped.add(this.#held.id);
    await this.#handBack();
    this.seek();
  }

  #post(part, body, options) {
    return post(jobPath(this.jobId, part), body, options);
  }

  // Skipped designs are first in line again, so this asks for one more than them and returns the rest.
  async #lease() {
    const leased = await this.#post(
      "/leases",
      { max: this.#skipped.size + 1, wait: WAIT_SECONDS },
      { signal: this.signal },
    );
    const designs = leased.evaluations;
    if (!designs.length) return leased;
    if (designs.every(({ id }) => this.#skipped.has(id))) this.#skipped.clear();
    this.#held = designs.find(({ id }) => !this.#skipped.has(id));
    this.#heart = setInterval(
      () => this.#beat(),
      1000 * Math.min(leased.lease_seconds / 3, LONGEST_BEAT_SECONDS),
    );
    await this.#release(designs.filter((design) => design !== this.#held));
    this.show(this.#held);
    return leased;
  }

  async #beat() {
    const design = this.#held;
    const beat = await this.#post("/heartbeats", { ids: [design.id] }).catch(this.report);
    if (beat) this.report(null);
    if (this.#held !== design || !beat?.lost?.length) return;
    this.lost();
    this.#moveOn();
  }

  #putDown() {
    clearInterval(this.#heart);
    this.#held = null;
    this.show(null);
  }

  #moveOn() {
    this.#putDown();
    this.seek();
  }

  #handBack() {
    const designs = this.#held ? [this.#held] : [];
    this.#putDown();
    return this.#release(designs);
  }

  // If this fails, the leases run out by themselves.
  async #release(designs) {
    if (designs.length)
      await this.#post("/releases", { ids: designs.map(({ id }) => id) }, { keepalive: true }).catch(
        this.report,
      );
  }
}

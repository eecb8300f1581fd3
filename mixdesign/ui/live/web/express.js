// The quick way for typed values, and for asking whether anything is new. See `express.py`.

const PATIENCE_MS = 4000;
const RETRY_MS = 1000;

export class Express {
  #isBusy = false;
  #refused = null;
  #restUntil = 0;

  accepts(ticket) {
    return Boolean(ticket) && ticket !== this.#refused && Date.now() > this.#restUntil;
  }

  // What the study's mark is now, or null if the route does not say.
  async mark(ticket) {
    const options = { headers: { "Mixdesign-Ticket": ticket }, signal: AbortSignal.timeout?.(PATIENCE_MS) };
    return fetch("edits", options).then((answer) => (answer.ok ? answer.text() : null)).catch(() => null);
  }

  // One call is under way at a time. Any other does nothing.
  async send(ticket, requests, whenAnswered) {
    if (this.#isBusy || !requests.length) return;
    this.#isBusy = true;
    const status = await fetch("edits", {
      method: "POST",
      headers: { "Mixdesign-Ticket": ticket },
      body: JSON.stringify(requests),
      signal: AbortSignal.timeout?.(PATIENCE_MS),
    }).then((answer) => answer.status, () => 0);
    this.#isBusy = false;
    // The session has ended, or the server has no such route.
    if ([403, 404, 405].includes(status)) this.#refused = ticket;
    else if (status !== 204) this.#restUntil = Date.now() + RETRY_MS;
    whenAnswered(status === 204);
  }
}

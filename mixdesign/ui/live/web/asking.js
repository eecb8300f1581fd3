// Questions to the server whose answers are wanted at once. See `asking.py`.

import { randomId } from "./cells.js";
import { sendAlone } from "./streamlit.js";

const PATIENCE_MS = 5000;

// One question is under way at a time. Of those that come up meanwhile, only the last is asked.
export class Asker {
  #next = null;
  #waiting = null;
  #refused = null;

  constructor(onAnswer, onBusy) {
    Object.assign(this, { onAnswer, onBusy });
  }

  attach(part) {
    this.part = part;
    const { reply } = part.data;
    if (reply && reply.id === this.#waiting?.id) this.#waiting.resolve(reply.answer);
  }

  // For the page's script.
  tell(message) {
    const id = randomId(6);
    sendAlone(() => this.part.setStateValue("message", { id, ...message }));
    return id;
  }

  // `make` gives the question when its turn comes, so that it can build on the last answer.
  async ask(make) {
    this.#next = make;
    if (this.turn) return;
    let done;
    this.turn = new Promise((resolve) => (done = resolve));
    this.onBusy(true);
    try {
      while (this.#next) {
        const question = this.#next();
        this.#next = null;
        this.onAnswer((await this.#byRoute(question)) ?? (await this.#byStreamlit(question)));
      }
    } finally {
      this.turn = null;
      this.onBusy(false);
      done();
    }
  }

  async #byRoute(question) {
    const { ticket } = this.part.data;
    if (ticket === this.#refused) return null;
    const options = { method: "POST", headers: { "Mixdesign-Ticket": ticket }, body: JSON.stringify(question) };
    try {
      const answer = await fetch("answers", options);
      if (answer.ok) return await answer.json();
      if ([403, 404, 405].includes(answer.status)) this.#refused = ticket;
    } catch {} // offline, which the other way will find too
    return null;
  }

  #byStreamlit(question) {
    return new Promise((resolve) => {
      this.#waiting = { id: this.tell({ question }), resolve };
      setTimeout(resolve, PATIENCE_MS * (question.go ? 6 : 1), { trouble: "The server did not answer. Try again." });
    });
  }
}

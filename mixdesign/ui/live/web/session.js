// This tab's copy of the study, and the requests that the server has not yet answered. See `exchange.py`.

import { newChangeId, withDifferences, withRequests } from "./cells.js";
import { Express } from "./express.js";
import { isConnected, isRunning, sendAlone, wouldDisturb } from "./streamlit.js";

const POLL_MS = 2000;
const QUIET_MS = 1000; // of the keyboard, before the rest of the page catches up with the study
const SILENCE_MS = 4000; // after which the server counts as not answering
const CLICK_MS = 3000; // within which even a busy server has begun the run that a click asked for
const COPIES_KEPT = 8;
const STORED = "mixdesign-request-";

// A browser may refuse to store anything. The requests then last as long as the tab.
function orNothing(action) {
  try {
    return action();
  } catch {
    return undefined;
  }
}

class Session {
  news = null;
  tables = {}; // with the waiting edits
  requests = [];
  typing = new Set(); // for each field with text that is not yet entered, a function that enters it
  answered = 0; // requests, since the page was loaded
  #announce;
  begun = new Promise((resolve) => (this.#announce = resolve)); // with the first news
  #stored = new WeakSet(); // requests that the database has, though the copy does not show them yet
  #express = new Express();
  #copies = new Map(); // what the server sent, by stamp
  #stamp = "";
  #listeners = new Set();
  #send = null;
  #clickedAt = 0;
  #number = 0;
  #sentAt = 0;
  #unansweredSince = 0;
  #unsent = false;
  #redraw = "";
  #activeAt = 0;
  #restUntil = 0;
  #redrawnAt = 0;

  constructor() {
    setInterval(() => this.#tick(), 200);
    for (const event of ["keydown", "pointerdown"]) addEventListener(event, () => (this.#activeAt = Date.now()), true);
    // What a click sets off must see the last value.
    addEventListener("pointerup", () => this.requests.length && this.#post(), true);
    addEventListener("click", ({ target }) => target.closest?.(".mix") || (this.#clickedAt = Date.now()), true);
    addEventListener("pagehide", () => this.enterAll());
    addEventListener("beforeunload", (event) => {
      this.enterAll();
      if (this.waiting.length && (this.isSilent || this.news.failing)) event.preventDefault();
    });
  }

  // A message for the fragment of a page that a run is just leaving would crash Streamlit's own page.
  get #mayBeLeaving() {
    return isRunning() || Date.now() - this.#clickedAt < CLICK_MS;
  }

  get study() {
    return this.news?.hold.study;
  }

  get waiting() {
    return this.requests.filter((request) => request.study === this.study && !this.#stored.has(request));
  }

  get isSilent() {
    return !isConnected() || (this.#unansweredSince > 0 && Date.now() - this.#unansweredSince > SILENCE_MS);
  }

  cell([table, row, column]) {
    return this.tables[table]?.get(row)?.[column] ?? {};
  }

  isWaiting(address) {
    const versions = this.cell(address);
    return this.waiting.some((request) => request.id in versions);
  }

  listen(listener) {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  notify() {
    for (const listener of [...this.#listeners]) listener();
  }

  enterAll() {
    for (const enter of [...this.typing]) enter();
  }

  attach({ setStateValue }) {
    const use = (send) => (this.#send = (message) => send("message", message));
    let own = use(setStateValue);
    this.#unsent ||= this.requests.length > 0; // a change of page may have cut them off
    return {
      change: (_, part) => (own = use(part.setStateValue)),
      destroy: () => this.#send === own && (this.#send = null),
    };
  }

  // `seen` are the versions that stood in the cell when the typing began.
  edit(address, value, seen = Object.keys(this.cell(address))) {
    return { address, seen, value: typeof value === "string" ? (value.toWellFormed?.() ?? value) : value };
  }

  // With `redraw` the rest of the page follows at once, and otherwise once the typing pauses.
  request(fields, redraw) {
    const request = { id: newChangeId(), study: this.study, start: this.news.hold.start, ...fields };
    if (request.study !== this.study) request.start = null;
    this.requests.push(request);
    const kept = JSON.stringify({ author: this.news.author, request });
    if (request.kind !== "undo") orNothing(() => localStorage.setItem(STORED + request.id, kept));
    this.#update();
    if (redraw) this.#askRedraw();
    if (this.#sendExpress() && !redraw) return;
    this.#unsent = true;
    if (redraw || !this.#unansweredSince) this.#post();
  }

  // False if they must go through Streamlit. An edit may not overtake a paste or an undo.
  #sendExpress() {
    const { waiting, news } = this;
    if (!this.#express.accepts(news.ticket) || waiting.some(({ kind }) => kind !== "edit")) return false;
    this.#express.send(news.ticket, waiting, (isStored) => {
      if (!isStored) return void (this.#unsent = true);
      this.#markStored(waiting);
      this.#update();
      this.#sendExpress();
    });
    return true;
  }

  #markStored(requests) {
    for (const request of requests.filter((each) => !this.#stored.has(each))) {
      this.#stored.add(request);
      this.answered += 1;
      orNothing(() => localStorage.removeItem(STORED + request.id));
    }
  }

  receive(news) {
    const isFirst = !this.news;
    this.#unsent ||= news.hold.study !== this.study; // to hand the server the hold, for its next session
    const base = news.base === null ? {} : this.#copies.get(news.base);
    if (!base) {
      this.#stamp = "";
      return this.#post();
    }
    if (!this.#copies.has(news.stamp)) this.#copies.set(news.stamp, withDifferences(base, news.tables));
    for (const stamp of [...this.#copies.keys()].slice(0, -COPIES_KEPT)) {
      if (stamp !== news.stamp) this.#copies.delete(stamp);
    }
    this.news = news;
    this.#stamp = news.stamp;
    const done = new Set(news.done);
    this.#markStored(this.requests.filter((request) => done.has(request.id)));
    this.requests = this.requests.filter((request) => !done.has(request.id));
    if (news.answers === this.#number) this.#unansweredSince = 0;
    else if (news.answers && this.#unansweredSince) this.#unansweredSince = Date.now();
    if (isFirst) this.#begin();
    this.#update();
    if (this.#unsent && !this.#unansweredSince && !this.#mayBeLeaving) this.#post();
  }

  #begin() {
    this.#announce();
    if (this.news.cookie) document.cookie = `${this.news.cookie.join("=")}; path=/; max-age=34560000; samesite=strict`;
    // What this person left unsent when a tab was closed or reloaded.
    for (const key of orNothing(() => Object.keys(localStorage).sort()) ?? []) {
      const kept = key.startsWith(STORED) && orNothing(() => JSON.parse(localStorage.getItem(key)));
      if (kept && kept.author === this.news.author) this.requests.push(kept.request);
    }
  }

  #update() {
    const own = this.requests.filter((request) => request.study === this.study);
    this.tables = withRequests(this.#copies.get(this.#stamp) ?? {}, own);
    this.notify();
  }

  #askRedraw() {
    this.#redraw = newChangeId();
    this.#redrawnAt = Date.now();
  }

  #post() {
    if (!this.#send) return;
    this.#sentAt = Date.now();
    this.#unansweredSince ||= this.#sentAt;
    this.#unsent = false;
    const { requests, news } = this;
    const message = { number: ++this.#number, hold: news?.hold, stamp: this.#stamp, redraw: this.#redraw };
    sendAlone(() => this.#send({ ...message, requests: [...requests] }));
  }

  // Any message has Streamlit go over the whole page, so an idle tab first asks whether there is a reason for one.
  async #poll() {
    const { ticket, failing } = this.news;
    const isIdle = !(failing || this.requests.length || this.#unsent || this.#unansweredSince);
    if (!isIdle || !this.#express.accepts(ticket)) return this.#post();
    this.#sentAt = Date.now();
    const mark = await this.#express.mark(ticket);
    this.#unsent ||= mark !== this.news.mark;
  }

  #tick() {
    if (!this.news) return;
    const now = Date.now();
    this.onTick?.();
    this.#sendExpress();
    if (!isConnected()) {
      if (this.#unsent) this.#post(); // it goes out with the first run after reconnecting
      return;
    }
    if (this.#mayBeLeaving) {
      if (this.#unsent && this.requests.length && !this.#unansweredSince) this.#post();
      return;
    }
    if (this.#redrawnAt) {
      // Slow pages are drawn less often, so that colleagues' typing cannot keep the server busy.
      this.#restUntil = now + 4 * Math.min(now - this.#redrawnAt, 3000);
      this.#redrawnAt = 0;
    }
    const isQuiet = now - this.#activeAt > QUIET_MS && now > this.#restUntil && !document.hidden;
    if (this.news.stale && isQuiet && !this.#unansweredSince && !wouldDisturb()) {
      this.#askRedraw();
      this.#post();
    } else if (now - this.#sentAt > (document.hidden && !this.requests.length ? 20 : 1) * POLL_MS) {
      this.#poll();
    } else if (this.#unsent && !this.#unansweredSince) {
      this.#post();
    }
  }
}

export const session = new Session();

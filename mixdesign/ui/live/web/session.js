// This browser tab's copy of the study, and the requests that the server has not yet done. See `exchange.py`.

import { newChangeId, withDifferences, withRequests } from "./cells.js";
import { Redrawing } from "./redrawing.js";

const POLL_MS = 2000;
const HIDDEN_POLL_MS = 20 * POLL_MS;
const RETRY_MS = 500;
const SILENCE_MS = 4000; // after which the server counts as not answering
const PATIENCE_MS = 8000;
const BATCH = 4e6; // characters, unless one request has more
const STORED = "mixdesign-request-";

// A browser may refuse to store anything. The requests then last as long as the tab.
function orNothing(action) {
  try {
    return action();
  } catch {
    return undefined;
  }
}

// As many of the first requests as fit in one message, and at least one.
function firstBatch(requests) {
  const batch = [];
  let size = 0;
  for (const request of requests) {
    size += JSON.stringify(request).length;
    if (size >= BATCH && batch.length) break;
    batch.push(request);
  }
  return batch;
}

// What this person left unsent when a tab was closed or reloaded.
function storedRequests(author) {
  const keys = orNothing(() => Object.keys(localStorage).sort()) ?? [];
  return keys
    .filter((key) => key.startsWith(STORED))
    .map((key) => orNothing(() => JSON.parse(localStorage.getItem(key))))
    .filter((stored) => stored && stored.author === author)
    .map((stored) => stored.request);
}

class Session {
  news = null; // the server's last reply
  tables = {}; // with the waiting edits
  requests = [];
  typing = new Set(); // for each field with text that is not yet entered, a function that enters it
  answered = 0; // requests, since the page was loaded
  isDown = false;
  refusal = "";
  page = new Redrawing(this);
  #access = null; // the ticket and the author, from the last page that was drawn
  #saved = {};
  #listeners = new Set();
  #exchanging = null;
  #isDue = false;
  #sentAt = 0;
  #unansweredSince = 0;

  constructor() {
    setInterval(() => this.#tick(), 200);
    // A tablet may end a hidden page without a word.
    addEventListener("pagehide", () => this.enterAll());
    document.addEventListener("visibilitychange", () => {
      if (document.hidden) this.enterAll();
    });
    addEventListener("beforeunload", (event) => {
      this.enterAll();
      const hasUnsaved = this.waiting.length && (this.isSilent || this.news.failing);
      if (hasUnsaved && !window.mixdesignReloads) event.preventDefault();
    });
  }

  get study() {
    return this.news?.seen.study;
  }

  get waiting() {
    return this.requests.filter((request) => request.study === this.study && request.kind !== "version");
  }

  get isSilent() {
    return this.isDown || (this.#unansweredSince > 0 && Date.now() - this.#unansweredSince > SILENCE_MS);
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

  arrivalOf(study) {
    return new Promise((resolve) => {
      const check = () => {
        if (this.study !== study) return;
        stop();
        resolve();
      };
      const stop = this.listen(check);
      check();
    });
  }

  enterAll() {
    for (const enter of [...this.typing]) enter();
  }

  // Called for each page that is drawn, which may have changed the study.
  attach(access) {
    if (!this.#access) {
      if (access.cookie) document.cookie = `${access.cookie.join("=")}; path=/; max-age=34560000; samesite=strict`;
      this.requests.push(...storedRequests(access.author));
    }
    this.#access = access;
    this.exchange();
  }

  // `seen` are the versions that stood in the cell when the typing began.
  edit(address, value, seen = Object.keys(this.cell(address))) {
    if (typeof value === "string" && value.toWellFormed) value = value.toWellFormed();
    return { address, seen, value };
  }

  // With `redraw` the rest of the page follows at once, and otherwise once the typing pauses.
  request(fields, redraw) {
    const { seen, start } = this.news;
    const request = { id: newChangeId(), study: this.study, ...fields };
    if (request.study === this.study) Object.assign(request, { seen, start });
    this.requests.push(request);
    const kept = JSON.stringify({ author: this.#access.author, request });
    if (request.kind !== "undo") orNothing(() => localStorage.setItem(STORED + request.id, kept));
    this.page.isUrgent ||= redraw;
    this.refusal = "";
    this.#update();
    this.exchange();
  }

  // The status is 0 if there was no answer.
  async post(route, content, patience = PATIENCE_MS) {
    try {
      const answer = await fetch(new URL(`../../${route}`, import.meta.url), {
        method: "POST",
        headers: { "Mixdesign-Ticket": this.#access.ticket },
        body: JSON.stringify(content),
        signal: AbortSignal.timeout?.(patience),
      });
      return { status: answer.status, content: answer.ok ? await answer.json() : null };
    } catch {
      return { status: 0 };
    }
  }

  // One is under way at a time. It ends once the server has been sent all that there is, or has not answered.
  exchange() {
    this.#isDue = true;
    this.#exchanging ??= this.#exchangeWhileDue();
    return this.#exchanging;
  }

  async #exchangeWhileDue() {
    while (this.#isDue) await this.#exchangeOnce();
    this.#exchanging = null;
    this.page.drawIfDue();
  }

  async #exchangeOnce() {
    this.#isDue = false;
    this.#sentAt = Date.now();
    this.#unansweredSince ||= this.#sentAt;
    // Those that wait for the user's decision are not sent again.
    const requests = firstBatch(this.requests.filter(({ id }) => !this.news?.asking.includes(id)));
    const { ticket } = this.#access;
    const { status, content } = await this.post("edits", { stamp: this.news?.stamp, seen: this.news?.seen, requests });
    this.isDown = !content && status !== 403 && status !== 413;
    if (content) this.#unansweredSince = 0;
    if (content?.restored) this.#setVersionAside();
    else if (content) this.#receive(content);
    else if (status === 403 && ticket === this.#access.ticket) this.page.isRefused = true;
    else if (status === 413) {
      this.refusal = "Not saved: that was too large to send. Enter it in smaller parts.";
      this.#drop(requests.slice(0, 1));
    }
    this.#update();
  }

  #receive(news) {
    const hasUserDecided = this.news?.asking.some((id) => !news.asking.includes(id));
    if (hasUserDecided) this.#isDue = true;
    this.#saved = withDifferences(news.is_whole ? {} : this.#saved, news.tables);
    this.news = news;
    this.answered += news.done.length;
    this.#drop(this.requests.filter(({ id }) => news.done.includes(id)));
  }

  // The database lacks what this tab saw in it. All that the tab has becomes one offer, and changes nothing there.
  #setVersionAside() {
    this.enterAll();
    const tables = Object.fromEntries(Object.entries(this.tables).map(([name, rows]) => [name, [...rows]]));
    this.#drop(this.waiting);
    this.news = { ...this.news, stamp: "", seen: { study: this.study, revision: 0, head: "" } };
    this.request({ kind: "version", tables }, true);
  }

  #drop(requests) {
    for (const { id } of requests) orNothing(() => localStorage.removeItem(STORED + id));
    this.requests = this.requests.filter((request) => !requests.includes(request));
  }

  #update() {
    if (this.news) this.tables = withRequests(this.#saved, this.waiting);
    this.notify();
  }

  #tick() {
    if (!this.#access) return;
    this.onTick?.();
    if (!this.#exchanging && Date.now() - this.#sentAt > this.#pause()) this.exchange();
    this.page.drawIfDue();
  }

  #pause() {
    const isRetry = !this.news || (this.#unansweredSince && this.requests.length);
    if (isRetry) return RETRY_MS;
    return document.hidden && !this.requests.length ? HIDDEN_POLL_MS : POLL_MS;
  }
}

export const session = new Session();

// Decides when Streamlit draws the page again. That ends the run under way, and with it any click not yet seen.

import { isAsExpected, isConnected, isRunning, wouldDisturb } from "./streamlit.js";

const QUIET_MS = 1000; // of the keyboard, before the rest of the page catches up with the study
const CLICK_MS = 3000; // within which even a busy server has begun the run that a click asked for

export class Redrawing {
  isUrgent = false; // a change should be shown without waiting for the typing to pause
  isRefused = false; // the session has ended, or its user is no longer let in: only a new page can say which
  tell = null; // the function that asks Streamlit for a run
  #isWanted = false; // by `drawSoon`
  #activeAt = 0; // the time of the last key or pointer press
  #click = null; // a click on one of Streamlit's buttons, until its run has ended
  #held = null; // a click that waits for edits to be saved
  #askedAt = 0; // the time at which the run under way was asked for
  #restUntil = 0;

  constructor(session) {
    this.session = session;
    const noteActivity = () => {
      this.#activeAt = Date.now();
    };
    addEventListener("keydown", noteActivity, true);
    addEventListener("pointerdown", noteActivity, true);
    addEventListener("click", (event) => this.#onClick(event), true);
  }

  hasBegun() {
    this.isRefused = false;
    if (this.session.news) this.session.news.stale = false;
    if (this.#click) this.#click.hasBegun = true;
  }

  // A button must act on the value that was typed just before it, so its click waits until the server has that.
  async #onClick(event) {
    const button = event.target.closest?.("button, a");
    if (!button || button.closest(".mix") || !isConnected()) return;
    const { session } = this;
    if (!this.#held?.isReleased) session.enterAll();
    const typed = session.waiting.filter(({ kind }) => kind === "edit");
    if (this.#held?.isReleased || !typed.length || session.news.failing || session.news.asking.length) {
      this.#click = { at: Date.now() };
      return;
    }
    event.preventDefault();
    event.stopPropagation();
    if (this.#held) return;
    this.#held = {};
    await session.exchange();
    this.#held.isReleased = true;
    const isSaved = session.news.failing || !typed.some((request) => session.requests.includes(request));
    if (isSaved && button.isConnected) button.click();
    else session.refusal = "Your click was not passed on, since a change was still being saved. Click again.";
    this.#held = null;
  }

  // For something that the page has yet to show, though the study is the same.
  drawSoon() {
    this.#isWanted = true;
    this.drawIfDue();
  }

  get isBehind() {
    return Boolean(this.#isWanted || this.isRefused || this.session.news?.stale);
  }

  drawIfDue() {
    const now = Date.now();
    if (!this.tell || this.#held || !isAsExpected() || !isConnected()) return;
    if (this.#click && (isRunning() || (!this.#click.hasBegun && now - this.#click.at < CLICK_MS))) return;
    this.#click = null;
    if (this.#askedAt && !isRunning() && now - this.#askedAt > 400) {
      // Slow pages are drawn less often, so that colleagues' typing cannot keep the server busy.
      this.#restUntil = now + 4 * Math.min(now - this.#askedAt, 3000);
      this.#askedAt = 0;
    }
    const { news } = this.session;
    const isIdle = !this.#askedAt && !isRunning();
    const isQuiet = isIdle && now - this.#activeAt > QUIET_MS && now > this.#restUntil && !document.hidden;
    const isDue = this.#isWanted || (news?.stale && (this.isUrgent || isQuiet));
    const mayDraw = this.isRefused ? isIdle : isDue && !wouldDisturb();
    if (mayDraw) this.draw();
    else if (!news?.stale && !this.session.requests.length) this.isUrgent = false;
  }

  draw() {
    if (!this.session.waiting.length) this.isUrgent = false;
    this.isRefused = false;
    this.#isWanted = false;
    if (this.session.news) this.session.news.stale = false;
    this.#askedAt = Date.now();
    this.tell?.(this.#askedAt);
  }
}

// The status in the top bar. It says whether the database has everything, and offers Undo.

import { valueOf } from "./cells.js";
import { count, element, setText } from "./dom.js";
import { session } from "./session.js";
import { isAsExpected } from "./streamlit.js";

function state() {
  const { news, waiting } = session;
  if (news.failing || (waiting.length && session.isSilent)) return "Not saved";
  if (waiting.length) return "Saving…";
  if (news.deleted) return "Deleted";
  if (session.typing.size) return "Typing…";
  return news.seen.revision ? "Saved" : "Saved once you change it";
}

function trouble() {
  const held = session.waiting.length;
  if (!session.isDown && !(session.isSilent && held)) return session.refusal;
  const cause = session.isDown ? "The connection is down." : "The server is not answering.";
  let kept = "What you type is kept";
  if (held) kept = `${count(held, "change")} ${held > 1 ? "wait" : "waits"} in this browser`;
  return `${cause} ${kept}, and will be saved when it is back.`;
}

export function undo() {
  session.enterAll();
  if (!session.isSilent) session.request({ kind: "undo" }, true);
}

export function status(root, first, part) {
  const words = element("span", { attributes: { role: "status" } });
  const button = element("button", { title: "Undo your last change", onclick: undo }, "↶ Undo");
  const banner = element("div", { className: "mix-banner", attributes: { role: "alert" } });
  const refresh = element("button", { hidden: true, onclick: () => session.page.draw() }, "Update the page");
  root.append(refresh, button, words, banner);

  function show() {
    if (!session.news) return;
    const name = valueOf(session.cell(["study", "0", "name"])) || "Untitled";
    setText(words, `${name.slice(0, 40)} · ${state()}`);
    words.dataset.answered = session.answered;
    button.hidden = !session.news.seen.head;
    refresh.hidden = isAsExpected() || !session.page.isBehind;
    button.disabled = session.isSilent;
    setText(banner, trouble());
  }

  function change(access, { setStateValue }) {
    session.page.tell = (when) => setStateValue("redraw", when);
    session.page.hasBegun();
    session.attach(access);
  }

  const stop = session.listen(show);
  session.onTick = show;
  change(first, part);
  return { change, destroy: stop };
}

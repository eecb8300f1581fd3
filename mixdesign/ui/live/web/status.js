// Says whether the database has everything, and offers Undo.

import { valueOf } from "./cells.js";
import { count, element, setText } from "./dom.js";
import { session } from "./session.js";
import { isConnected } from "./streamlit.js";

function state() {
  const { news, waiting } = session;
  if (news.failing || (waiting.length && session.isSilent)) return "Not saved";
  if (waiting.length) return "Saving…";
  if (session.typing.size) return "Typing…";
  return news.stored ? "Saved" : "Saved once you change it";
}

function trouble() {
  const held = session.waiting.length;
  if (!session.isSilent || (isConnected() && !held)) return "";
  const cause = isConnected() ? "The server is not answering." : "The connection is down.";
  const kept = held ? `${count(held, "change")} ${held > 1 ? "wait" : "waits"} in this browser` : "What you type is kept";
  return `${cause} ${kept}, and will be saved when it is back.`;
}

export function undo() {
  session.enterAll();
  if (!session.isSilent) session.request({ kind: "undo" }, true);
}

export function status(root, news) {
  const words = element("span", { attributes: { role: "status" } });
  const button = element("button", { title: "Undo your last change", onclick: undo }, "↶ Undo");
  const banner = element("div", { className: "mix-banner", attributes: { role: "alert" } });
  root.append(button, words, banner);

  function show() {
    if (!session.news) return;
    const name = valueOf(session.cell(["study", "0", "name"])) || "Untitled";
    setText(words, `${name.slice(0, 40)} · ${state()}`);
    words.dataset.answered = session.answered;
    button.hidden = !session.news.changed;
    button.disabled = session.isSilent;
    setText(banner, trouble());
  }

  const stop = session.listen(show);
  session.onTick = show;
  session.receive(news);
  return { change: (news) => session.receive(news), destroy: stop };
}

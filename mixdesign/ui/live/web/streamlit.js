// All that depends on the inside of Streamlit's own page.

const app = () => document.querySelector('[data-testid="stApp"]')?.dataset ?? {};

export const isConnected = () => (app().testConnectionState ?? "CONNECTED") === "CONNECTED";
export const isRunning = () => (app().testScriptState ?? "notRunning") !== "notRunning";

// Streamlit gathers updates until a timer fires, and then runs only the fragment of the first. A click or an upload
// that joined a message's batch would be lost. So that timer is fired at once.
export function sendAlone(send) {
  const { setTimeout } = window;
  const flushes = [];
  window.setTimeout = (action, delay, ...rest) => (delay ? setTimeout(action, delay, ...rest) : void flushes.push(action));
  try {
    send();
  } finally {
    window.setTimeout = setTimeout;
  }
  for (const flush of flushes) flush();
}

// A run of the whole page would close these.
export const wouldDisturb = () => Boolean(document.querySelector('[role="dialog"], [role="listbox"]'));

// After some seconds offline Streamlit opens a dialog, which would take the keys from someone who is typing.
let lastFocused = null;
addEventListener("focusin", ({ target }) => target.closest?.(".mix") && (lastFocused = target));
new MutationObserver((records) => {
  if (isConnected() || records.every(({ target }) => target.closest?.(".mix"))) return;
  for (const dialog of document.querySelectorAll('[role="dialog"]')) {
    if (dialog.textContent.startsWith("Connection error") || dialog.querySelector("h2")?.textContent === "Connection error") {
      dialog.querySelector('button[aria-label="Close"]')?.click();
      queueMicrotask(() => lastFocused?.isConnected && lastFocused.focus({ preventScroll: true }));
    }
  }
}).observe(document.body, { childList: true, subtree: true });

// Whether the focus left only for that dialog.
export const isInterruption = (event) => !isConnected() && Boolean(event.relatedTarget?.closest('[role="dialog"]'));

// The JavaScript that depends on the internals of Streamlit's own page.

const app = () => document.querySelector('[data-testid="stApp"]')?.dataset ?? {};

// Without these marks nothing can tell that a click is on its way, so the page is redrawn only when the user asks.
export const isAsExpected = () => "testConnectionState" in app() && "testScriptState" in app();
export const isConnected = () => (app().testConnectionState ?? "CONNECTED") === "CONNECTED";
export const isRunning = () => app().testScriptState !== "notRunning";

// A run of the whole page would close these.
export const wouldDisturb = () => Boolean(document.querySelector('[role="dialog"], [role="listbox"]'));

// After some seconds offline Streamlit opens a dialog, which would take the keys from someone who is typing.
let lastFocused = null;
addEventListener("focusin", ({ target }) => {
  if (target.closest?.(".mix")) lastFocused = target;
});

function isConnectionError(dialog) {
  const title = "Connection error";
  return dialog.textContent.startsWith(title) || dialog.querySelector("h2")?.textContent === title;
}

function restoreFocus() {
  if (lastFocused?.isConnected) lastFocused.focus({ preventScroll: true });
}

new MutationObserver((records) => {
  if (isConnected() || records.every(({ target }) => target.closest?.(".mix"))) return;
  for (const dialog of document.querySelectorAll('[role="dialog"]')) {
    if (isConnectionError(dialog)) {
      dialog.querySelector('button[aria-label="Close"]')?.click();
      queueMicrotask(restoreFocus);
    }
  }
}).observe(document.body, { childList: true, subtree: true });

// Whether the focus left only for that dialog.
export const isInterruption = (event) => !isConnected() && Boolean(event.relatedTarget?.closest('[role="dialog"]'));

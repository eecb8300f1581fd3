// All that depends on the inside of Streamlit's own page.

const app = () => document.querySelector('[data-testid="stApp"]')?.dataset ?? {};

// If not, nothing can tell when a click is still on its way. The page is then drawn again only at the user's word.
export const isAsExpected = () => "testConnectionState" in app() && "testScriptState" in app();
export const isConnected = () => (app().testConnectionState ?? "CONNECTED") === "CONNECTED";
export const isRunning = () => app().testScriptState !== "notRunning";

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

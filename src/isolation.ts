/** Gets shared memory on a host that can't send COOP and COEP: a service worker adds them to its answers. */

const SERVICE_WORKER = "coi-serviceworker.js";
/** Marks the one reload, so that a browser in which it does not help is not reloaded for ever. */
const RELOADED_KEY = "firmament-reloaded-for-isolation";

async function reloadUnderServiceWorker(): Promise<boolean> {
  if (sessionStorage.getItem(RELOADED_KEY)) {
    sessionStorage.removeItem(RELOADED_KEY);
    return false;
  }
  await navigator.serviceWorker.register(new URL(SERVICE_WORKER, document.baseURI));
  await navigator.serviceWorker.ready;
  sessionStorage.setItem(RELOADED_KEY, "yes");
  location.reload();
  return true;
}

function forgetReload(): void {
  try {
    sessionStorage.removeItem(RELOADED_KEY);
  } catch {
    // A browser that blocks storage has noted nothing.
  }
}

/** Calls `start` at once on an isolated page, and otherwise only if the page can't be made so. */
export function whenIsolated(start: () => void): void {
  if (globalThis.crossOriginIsolated) {
    forgetReload();
    start();
    return;
  }
  reloadUnderServiceWorker().then((isReloading) => isReloading || start(), start);
}

const WASM_HEADER = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const TYPE_SECTION = [1, 4, 1, 0x60, 0, 0];
const FUNCTION_SECTION = [3, 2, 1, 0];
/** `(func (drop (i32x4.splat (i32.const 0))) (return_call 0))` */
const CODE_SECTION = [10, 11, 1, 9, 0, 0x41, 0, 0xfd, 0x11, 0x1a, 0x12, 0, 0x0b];

/** A module that is valid only with SIMD and tail calls. */
const FEATURE_PROBE = Uint8Array.of(...WASM_HEADER, ...TYPE_SECTION, ...FUNCTION_SECTION, ...CODE_SECTION);

/**
 * Why this browser can't run a machine on this page, or `undefined` if it can. Our own page has a service worker
 * to isolate it; one that embeds a machine may not.
 */
export function missingSupport({ hasServiceWorker } = { hasServiceWorker: true }): string | undefined {
  if (!isSecureContext) {
    return "Firmament needs shared memory, which browsers lend only to pages on https:// or localhost.";
  }
  if (!globalThis.crossOriginIsolated) {
    return (
      "Firmament needs shared memory, which browsers lend only to isolated pages. The server must send " +
      "Cross-Origin-Opener-Policy: same-origin and Cross-Origin-Embedder-Policy: require-corp" +
      (hasServiceWorker ? ", or the browser must allow service workers." : ".")
    );
  }
  if (typeof SharedArrayBuffer === "undefined") {
    return "Firmament needs shared memory (SharedArrayBuffer), which this browser lacks or has turned off.";
  }
  if (typeof WebAssembly === "undefined" || !WebAssembly.validate(FEATURE_PROBE)) {
    return "Firmament needs WebAssembly with SIMD and tail calls. Use a current Chrome, Firefox or Safari.";
  }
  return undefined;
}

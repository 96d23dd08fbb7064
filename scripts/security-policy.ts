/** A Vite plug-in that puts the content security policy in the built page, so that it holds on any host. */

import type { HtmlTagDescriptor, Plugin } from "vite";

const DIRECTIVES = [
  "default-src 'none'",
  "script-src 'self' 'wasm-unsafe-eval'",
  "worker-src 'self'",
  // The terminal writes its own style sheets.
  "style-src 'self' 'unsafe-inline'",
  "img-src 'self' data:",
  "font-src 'self' data:",
  // Images and relays are wherever the user says.
  "connect-src 'self' http: https: ws: wss: blob:",
  "base-uri 'none'",
  "form-action 'none'",
];

/** zod would try `eval` as it makes its first schema, in whichever chunk happens to run first. */
const NO_EVAL = "globalThis.__zod_globalConfig ??= { jitless: true };";

export function securityPolicy(): Plugin {
  return {
    name: "security-policy",
    // The development server injects inline scripts.
    apply: "build",
    intro: () => NO_EVAL,
    transformIndexHtml(): HtmlTagDescriptor[] {
      const attrs = { "http-equiv": "Content-Security-Policy", content: DIRECTIVES.join("; ") };
      return [{ tag: "meta", attrs, injectTo: "head-prepend" }];
    },
  };
}

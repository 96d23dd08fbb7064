/** The public types of `firmament/element`, whose import defines `<firmament-vm>`. */

import type { Vm } from "./types.ts";

export interface FirmamentVmElement extends HTMLElement {
  /** The machine on show. There is none outside a document, or while `config` is wrong. */
  readonly vm: Vm | undefined;
}

declare global {
  interface HTMLElementTagNameMap {
    "firmament-vm": FirmamentVmElement;
  }
}

import type { Vm } from "./client/vm.ts";

/** `window.firmament`, for scripts and tests. */
export interface ScriptApi {
  /** The machine that the page shows or is starting. */
  readonly vm: Vm | undefined;
}

declare global {
  interface Window {
    firmament: ScriptApi;
  }
}

export function publishScriptApi(source: ScriptApi): void {
  window.firmament = {
    get vm(): Vm | undefined {
      return source.vm;
    },
  };
}

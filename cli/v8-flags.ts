import { availableParallelism } from "node:os";
import { setFlagsFromString } from "node:v8";

/** Later versions of V8 read branch hints without being asked, and no longer know the flag. */
const FIRST_V8_WITH_BRANCH_HINTS = 13;

/** Engine settings that suit an emulator. They must be set before any Wasm is compiled. */
export function setV8Flags(): void {
  if (Number.parseInt(process.versions.v8, 10) < FIRST_V8_WITH_BRANCH_HINTS) {
    setFlagsFromString("--experimental-wasm-branch-hinting");
  }
  // Node optimises on four threads, however few cores there are. One core is the guest's.
  setFlagsFromString(`--wasm-num-compilation-tasks=${Math.max(1, availableParallelism() - 1)}`);
  // Compiling a function checks it anyway.
  setFlagsFromString("--wasm-lazy-validation");
}

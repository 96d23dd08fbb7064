import { setFlagsFromString } from "node:v8";

/** Engine settings that suit an emulator. They must be set before any Wasm is compiled. */
const V8_FLAGS: readonly string[] = [
  // Later versions of V8 read branch hints without being asked, and no longer know the flag.
  ...(Number.parseInt(process.versions.v8, 10) < 13 ? ["--experimental-wasm-branch-hinting"] : []),
];

export function setV8Flags(): void {
  for (const flag of V8_FLAGS) {
    setFlagsFromString(flag);
  }
}

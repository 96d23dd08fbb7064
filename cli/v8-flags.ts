import { setFlagsFromString } from "node:v8";

/** Engine settings that suit an emulator. They must be set before any Wasm is compiled. */
const V8_FLAGS: readonly string[] = [];

export function setV8Flags(): void {
  for (const flag of V8_FLAGS) {
    setFlagsFromString(flag);
  }
}

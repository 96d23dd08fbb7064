import { defineConfig } from "vitest/config";
import { prebuiltCode } from "./scripts/prebuilt-code.ts";

const MINUTE = 60_000;
/** Set by `npm run fuzz`, which gives property tests fresh seeds and this many times their cases. */
const FUZZ_SCALE = Number(process.env.FUZZ_SCALE ?? 1);
const FUZZ_SETUP = process.env.FUZZ_SEED ? ["scripts/testing/fresh-seeds.ts"] : [];

export default defineConfig({
  test: {
    // Vitest would leave a core idle, which is half of a small machine.
    maxWorkers: "100%",
    projects: [
      {
        plugins: [prebuiltCode()],
        test: {
          name: "unit",
          include: ["{bench,cli,scripts,src,worker}/**/*.test.{ts,tsx}"],
          setupFiles: FUZZ_SETUP,
          testTimeout: FUZZ_SCALE * MINUTE,
          hookTimeout: MINUTE,
        },
      },
      {
        test: {
          name: "machine",
          include: ["e2e/machine/**/*.test.ts"],
          testTimeout: 5 * MINUTE,
          hookTimeout: 5 * MINUTE,
        },
      },
    ],
  },
});

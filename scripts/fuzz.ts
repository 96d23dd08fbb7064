/** Runs the property tests again and again with fresh seeds and more cases. See docs/testing.md. */

import { spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { UserError } from "../worker/bus/user-error.ts";
import { PROJECT_ROOT } from "./support/paths.ts";
import { outputOf, script } from "./support/programs.ts";

const USAGE = "npm run fuzz -- [--time SECONDS] [--seed NUMBER] [--scale NUMBER] [PATH...]";
const VITEST = join(PROJECT_ROOT, "node_modules", "vitest", "vitest.mjs");
/** A property test imports fast-check, or a kit that is built on it. */
const PROPERTY_TEST = /from "(fast-check|[^"]*fuzz[^"]*)"/;
/** Nothing inside a process can stop an endless loop, so a file that takes this long counts as hung. */
const SECONDS_PER_SCALE = 60;
const LARGEST_SEED = 2 ** 31;

interface Run {
  file: string;
  seed: number;
  scale: number;
}

function wholeNumber(name: string, text: string): number {
  if (!/^\d+$/.test(text)) throw new UserError(`--${name} takes a whole number, not "${text}": ${USAGE}`);
  return Number(text);
}

function findPropertyTests(paths: string[]): string[] {
  const listing = ["list", "--project=unit", "--filesOnly", "--json"];
  const tests = JSON.parse(outputOf(process.execPath, [VITEST, ...listing])) as { file: string }[];
  const files = tests
    .filter(({ file }) => PROPERTY_TEST.test(readFileSync(file, "utf8")))
    .map(({ file }) => file.slice(PROJECT_ROOT.length))
    .filter((file) => paths.length === 0 || paths.some((path) => file.includes(path)));
  if (files.length === 0) throw new UserError(`no property test is in ${paths.join(" or ")}`);
  return files.toSorted();
}

/** Resolves to Vitest's report of a failure, or to nothing. */
async function attempt({ file, seed, scale }: Run): Promise<string | undefined> {
  const patience = SECONDS_PER_SCALE * 1000 * (scale + 1);
  // With threads, Vitest is one process, and killing it leaves nothing behind.
  const words = ["run", "--project=unit", "--pool=threads", "--reporter=verbose", file];
  const vitest = spawn(process.execPath, [VITEST, ...words], {
    cwd: PROJECT_ROOT,
    env: { ...process.env, FUZZ_SEED: String(seed), FUZZ_SCALE: String(scale) },
    stdio: ["ignore", "pipe", "pipe"],
    timeout: patience,
    killSignal: "SIGKILL",
  });
  let report = "";
  for (const stream of [vitest.stdout, vitest.stderr]) stream.on("data", (text) => (report += text));
  const [status] = await once(vitest, "close");
  if (vitest.killed) return `${report}\nThe test after the last one listed hangs.`;
  return status === 0 ? undefined : report;
}

/** Each round has the next seed. The seed also picks the first file, so that short runs differ. */
function* schedule(files: string[], seed: number, scale: number): Generator<Run> {
  for (let count = 0; ; count++) {
    yield {
      file: files[(seed + count) % files.length],
      seed: seed + Math.floor(count / files.length),
      scale,
    };
  }
}

function replay({ file, seed, scale }: Run): string {
  return `npm run fuzz -- --time 0 --seed ${seed} --scale ${scale} ${file}`;
}

await script(async () => {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      time: { type: "string", default: "600" },
      seed: { type: "string", default: String(randomInt(LARGEST_SEED)) },
      scale: { type: "string", default: "10" },
    },
  });
  const seconds = wholeNumber("time", values.time);
  const seed = wholeNumber("seed", values.seed);
  const scale = wholeNumber("scale", values.scale);
  const files = findPropertyTests(positionals);
  console.log(`Fuzzing ${files.length} test files, from seed ${seed}`);

  const end = Date.now() + seconds * 1000;
  const failures: Run[] = [];
  let count = 0;
  for (const run of schedule(files, seed, scale)) {
    const report = await attempt(run);
    console.log(`${report ? "FAILED" : "passed"}  seed ${run.seed}  ${run.file}`);
    if (report) {
      console.log(`${report}\nTo replay: ${replay(run)}\n`);
      failures.push(run);
    }
    count++;
    if (seconds === 0 ? count === files.length : Date.now() >= end) break;
  }
  console.log(`${count} runs, ${failures.length} failed`);
  if (failures.length > 0) throw new UserError(`To replay:\n${failures.map(replay).join("\n")}`);
});

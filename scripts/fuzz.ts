/** Runs the property tests again and again with fresh seeds and more cases. See docs/testing.md. */

import { spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join, normalize } from "node:path";
import { parseArgs } from "node:util";
import { messageOf, UserError } from "../worker/bus/user-error.ts";
import { PROJECT_ROOT } from "./support/paths.ts";
import { outputOf, script } from "./support/programs.ts";

const USAGE = "npm run fuzz -- [--time SECONDS] [--seed NUMBER] [--scale NUMBER] [PATH...]";
const VITEST = join(PROJECT_ROOT, "node_modules", "vitest", "vitest.mjs");
/** A property test imports fast-check, or a kit that is built on it. */
const PROPERTY_TEST = /from "(fast-check|[^"]*fuzz[^"]*)"/;
/** Nothing inside a process can stop an endless loop, so a file that takes this long counts as hung. */
const SECONDS_PER_SCALE = 60;
const LARGEST_SEED = 2 ** 31;
/** Where `testing/fresh-seeds.ts` names each test as it starts. Vitest's own report stops short of a hang. */
const PROGRESS_DESCRIPTOR = 3;

interface Run {
  file: string;
  seed: number;
  scale: number;
}

interface Options {
  seconds: number;
  seed: number;
  scale: number;
  paths: string[];
}

function wholeNumber(name: string, text: string): number {
  if (!/^\d+$/.test(text)) throw new UserError(`--${name} takes a whole number, not "${text}"`);
  return Number(text);
}

function readOptions(): Options {
  try {
    const { values, positionals } = parseArgs({
      allowPositionals: true,
      options: {
        time: { type: "string", default: "600" },
        seed: { type: "string", default: String(randomInt(LARGEST_SEED)) },
        scale: { type: "string", default: "10" },
      },
    });
    const scale = wholeNumber("scale", values.scale);
    if (scale === 0) throw new UserError("--scale 0 would try no cases");
    const paths = positionals.map((path) => normalize(path).replace(PROJECT_ROOT, ""));
    return {
      seconds: wholeNumber("time", values.time),
      seed: wholeNumber("seed", values.seed),
      scale,
      paths,
    };
  } catch (error) {
    throw new UserError(`${messageOf(error)}\nUsage: ${USAGE}`);
  }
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
  const seconds = SECONDS_PER_SCALE * (scale + 1);
  // With threads, Vitest is one process, and killing it leaves nothing behind.
  const words = ["run", "--project=unit", "--pool=threads", file];
  const vitest = spawn(process.execPath, [VITEST, ...words], {
    cwd: PROJECT_ROOT,
    env: {
      ...process.env,
      NO_COLOR: "1",
      FUZZ_SEED: String(seed),
      FUZZ_SCALE: String(scale),
      FUZZ_PROGRESS: String(PROGRESS_DESCRIPTOR),
    },
    stdio: ["ignore", "pipe", "pipe", "pipe"],
    timeout: seconds * 1000,
    killSignal: "SIGKILL",
  });
  let report = "";
  let progress = "";
  for (const stream of [vitest.stdout, vitest.stderr]) stream?.on("data", (text) => (report += text));
  vitest.stdio[PROGRESS_DESCRIPTOR]?.on("data", (text) => (progress += text));
  const [status, signal] = await once(vitest, "close");
  if (status === 0) return undefined;
  if (!signal) return report;
  const ending = vitest.killed ? `No end after ${seconds} seconds` : `Ended by ${signal}`;
  const lastTest = progress.trimEnd().split("\n").at(-1);
  return `${report}${ending}, ${lastTest ? `in the test "${lastTest}"` : "before the first test"}.`;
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
  const { seconds, seed, scale, paths } = readOptions();
  const files = findPropertyTests(paths);
  console.log(`Fuzzing ${files.length} test files, from seed ${seed}`);

  const end = Date.now() + seconds * 1000;
  const failures: Run[] = [];
  let count = 0;
  for (const run of schedule(files, seed, scale)) {
    const report = await attempt(run);
    console.log(`${report === undefined ? "passed" : "FAILED"}  seed ${run.seed}  ${run.file}`);
    if (report !== undefined) {
      console.log(`${report}\nTo replay: ${replay(run)}\n`);
      failures.push(run);
    }
    count++;
    if (seconds === 0 ? count === files.length : Date.now() >= end) break;
  }
  console.log(`${count} runs, ${failures.length} failed`);
  if (failures.length > 0) throw new UserError(`To replay:\n${failures.map(replay).join("\n")}`);
});

/** What every parser owes untrusted input: a result or a `UserError`, soon and in bounded memory. */

import fc from "fast-check";
import { MIB } from "../bus/layout.ts";
import { UserError } from "../bus/user-error.ts";
import { byteChanges, jsonChanges, mutatedText, withByteChanges, withJsonChanges } from "./mutations.ts";

/** Both are far beyond what any small input needs, even on a busy machine. */
const HANG_MILLISECONDS = 20_000;
const MOST_MEMORY = 512 * MIB;

type Parser<Input> = (input: Input) => unknown;

/** Goes on after a refusal, so that one parser's does not hide the next parser. */
export async function unlessRefused<Result>(work: () => Result | Promise<Result>) {
  try {
    return await work();
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}

async function fuzz<Input>(inputs: fc.Arbitrary<Input>, parse: Parser<Input>, numRuns: number) {
  const property = fc.asyncProperty(inputs, async (input) => {
    const [start, before] = [Date.now(), process.memoryUsage().arrayBuffers];
    await unlessRefused(() => parse(input));
    const taken = process.memoryUsage().arrayBuffers - before;
    if (taken > MOST_MEMORY) throw new Error(`The parser took ${taken} bytes`);
    // fast-check's timeout ends a wait, but can't see work that never yields.
    if (Date.now() - start > HANG_MILLISECONDS) throw new Error("The parser all but hung");
  });
  await fc.assert(property, {
    seed: 1,
    numRuns,
    plugins: [fc.timeout(HANG_MILLISECONDS)],
    endOnFailure: true,
  });
}

// Each of these first has its samples accepted, lest every case be refused for one trivial reason.

export async function fuzzBytes(sample: Uint8Array, runs: number, parse: Parser<Uint8Array<ArrayBuffer>>) {
  await parse(new Uint8Array(sample));
  await fuzz(byteChanges(sample), (changes) => parse(withByteChanges(sample, changes)), runs);
}

export async function fuzzText(samples: readonly string[], runs: number, parse: Parser<string>) {
  for (const sample of samples) await parse(sample);
  await fuzz(mutatedText(samples), parse, runs);
}

export async function fuzzJson<Value>(sample: Value, runs: number, parse: Parser<Value>) {
  const plain = withJsonChanges(sample, []);
  await parse(withJsonChanges(plain, []));
  await fuzz(jsonChanges(plain), (changes) => parse(withJsonChanges(plain, changes)), runs);
}

import { failureOf } from "../../worker/browser/failure.ts";
import { compare, type FileIdentity } from "../../worker/browser/storage/identity.ts";
import { Cancelled, type Dialogue, type FileRequest } from "../dialogue/dialogue.ts";

export interface WantedFile {
  readonly name: string;
  readonly size: number;
  /** Resolves to what is wrong with a file, if anything. A doubt is for the user to judge. */
  check(file: File): Promise<{ readonly problem: string; readonly isDoubt?: boolean } | undefined>;
}

/** A file that a saved machine knows by its identity. */
export function wantedByIdentity(
  name: string,
  known: FileIdentity,
  identify: (file: File) => Promise<FileIdentity>,
): WantedFile {
  return {
    name,
    size: known.size,
    async check(file) {
      const likeness = file.size === known.size ? compare(known, await identify(file)) : "different";
      if (likeness === "same") return undefined;
      if (likeness === "different") {
        const difference = file.size === known.size ? "contents differ" : "size differs";
        return {
          problem: `${file.name} is not the ${name} that this machine was made with: its ${difference}.`,
        };
      }
      const problem =
        `${file.name} looks the same, but has another date. If it was only copied, it is safe to use. If it ` +
        "was changed, the guest will find its disk damaged.";
      return { problem, isDoubt: true };
    },
  };
}

interface Objection {
  readonly problem: string;
  readonly insist?: () => void;
}

/** Puts each file that is wanted into `found`, whatever its name is now. Resolves to what is wrong with the rest. */
async function match(
  wanted: readonly WantedFile[],
  files: readonly File[],
  found: Map<WantedFile, File>,
): Promise<Objection | undefined> {
  let objection: Objection | undefined;
  for (const file of files) {
    const missing = wanted.filter((want) => !found.has(want));
    const verdicts = await Promise.all(missing.map((want) => want.check(file)));
    const accepted = missing.filter((_want, index) => !verdicts[index]);
    for (const want of accepted) found.set(want, file);
    if (accepted.length > 0 || missing.length === 0) continue;
    const doubtful = verdicts.findIndex((verdict) => verdict?.isDoubt);
    const namesake = missing.findIndex((want) => want.name === file.name);
    const { problem } = verdicts[doubtful >= 0 ? doubtful : Math.max(namesake, 0)]!;
    objection = { problem, insist: doubtful >= 0 ? () => found.set(missing[doubtful], file) : undefined };
  }
  return objection;
}

/** Resolves to the files that the user offers, or to none if they insist on those before. */
export function ask(
  dialogue: Dialogue,
  title: string,
  wanted: FileRequest["wanted"],
  objection?: Objection,
): Promise<readonly File[]> {
  const overrule = objection?.insist;
  return new Promise((resolve, reject) => {
    const insist = (): void => {
      overrule?.();
      resolve([]);
    };
    const cancel = (): void => reject(new Cancelled());
    dialogue.request.set({
      title,
      wanted,
      problem: objection?.problem,
      insist: overrule && insist,
      offer: resolve,
      cancel,
    });
  });
}

/** Resolves to a file for each of `wanted`, in order. Asks only for those that are not `atHand`. */
export async function askForFiles(
  dialogue: Dialogue,
  title: string,
  wanted: readonly WantedFile[],
  atHand: readonly File[],
): Promise<File[]> {
  const found = new Map<WantedFile, File>();
  const attempt = (files: readonly File[]): Promise<Objection | undefined> =>
    match(wanted, files, found).catch((error: unknown) => ({ problem: failureOf(error).message }));
  await attempt(atHand);
  try {
    for (let objection: Objection | undefined; found.size < wanted.length; ) {
      const missing = wanted.filter((want) => !found.has(want));
      objection = await attempt(await ask(dialogue, title, missing, objection));
    }
  } finally {
    dialogue.request.set(undefined);
  }
  return wanted.map((want) => found.get(want)!);
}

/** Short and long names (Microsoft's FAT specification, sections 6.1 and 7). */

const BASE_LENGTH = 8;
const EXTENSION_LENGTH = 3;
const NOT_IN_LONG_NAMES = /[\p{Cc}"*:<>?\\|]|[. ]$/gu;
const NOT_IN_SHORT_NAMES = /[^A-Z0-9$%'\-_@~`!(){}^#&]/gu;
const LONGEST_STEM = 240;

export interface FatName {
  /** Eleven characters, padded with spaces. */
  readonly short: string;
  /** Absent if the short name says it all. */
  readonly long?: string;
}

function split(name: string): [base: string, extension: string] {
  const dot = name.lastIndexOf(".");
  return dot > 0 ? [name.slice(0, dot), name.slice(dot + 1)] : [name, ""];
}

function shorten(text: string, length: number): string {
  return text.toUpperCase().replaceAll(/[. ]/g, "").replaceAll(NOT_IN_SHORT_NAMES, "_").slice(0, length);
}

function joined(base: string, extension: string): string {
  return extension === "" ? base : `${base}.${extension}`;
}

/** Long and short names share one name space, in which case does not count. */
class NameSpace {
  private readonly taken = new Set<string>();
  /** Where the search for a free name goes on, or many alike would take quadratic time. */
  private readonly lastNumbers = new Map<string, number>();
  private readonly lastTails = new Map<string, number>();

  claimLong(wanted: string): string {
    const legal = wanted.replaceAll(NOT_IN_LONG_NAMES, "_");
    return this.claim(legal) ? legal : this.claimWithNumber(legal.slice(-LONGEST_STEM));
  }

  addShort(long: string): FatName {
    const [longBase, longExtension] = split(long);
    const stem = shorten(longBase, BASE_LENGTH);
    const extension = shorten(longExtension, EXTENSION_LENGTH);
    const fits = joined(stem, extension) === long.toUpperCase();
    const base = fits ? stem : this.claimWithTail(stem, extension);
    const short = base.padEnd(BASE_LENGTH) + extension.padEnd(EXTENSION_LENGTH);
    return joined(base, extension) === long ? { short } : { short, long };
  }

  private claimWithNumber(stem: string): string {
    const [base, extension] = split(stem);
    const family = stem.toUpperCase();
    for (let number = (this.lastNumbers.get(family) ?? 1) + 1; ; number++) {
      const name = joined(`${base} (${number})`, extension);
      this.lastNumbers.set(family, number);
      if (this.claim(name)) return name;
    }
  }

  private claimWithTail(stem: string, extension: string): string {
    const family = joined(stem.slice(0, BASE_LENGTH - "~1".length), extension);
    for (let number = (this.lastTails.get(family) ?? 0) + 1; ; number++) {
      const tail = `~${number}`;
      const base = stem.slice(0, BASE_LENGTH - tail.length) + tail;
      this.lastTails.set(family, number);
      if (this.claim(joined(base, extension))) return base;
    }
  }

  private claim(name: string): boolean {
    const isFree = !this.taken.has(name.toUpperCase());
    this.taken.add(name.toUpperCase());
    return isFree;
  }
}

/** What FAT calls the entries of one directory. */
export function fatNames(names: readonly string[]): FatName[] {
  const space = new NameSpace();
  return names.map((name) => space.claimLong(name)).map((long) => space.addShort(long));
}

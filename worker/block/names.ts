/** The last part of a path, written on any system. */
export function baseName(path: string): string {
  return path.slice(Math.max(path.lastIndexOf("/"), path.lastIndexOf("\\")) + 1);
}

/** Which of some loose files an image means by `wanted`. Folders are ignored, and case if need be. */
export function findByName(wanted: string, names: readonly string[]): string | undefined {
  const folded = (name: string): string => baseName(name).normalize().toLowerCase();
  return (
    names.find((name) => baseName(name) === baseName(wanted)) ??
    names.find((name) => folded(name) === folded(wanted))
  );
}

/** As `findByName`, among the files that are not called what `from` is. */
export function findCompanion<Named extends { readonly name: string }>(
  wanted: string,
  from: { readonly name: string },
  files: readonly Named[],
): Named | undefined {
  const names = files.map(({ name }) => name).filter((name) => name !== from.name);
  const found = findByName(wanted, names);
  return files.find(({ name }) => name === found);
}

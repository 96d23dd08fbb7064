import { UserError } from "../../bus/user-error.ts";

const FILE_SCHEME = "file:";

/** The path in the argument of `-incoming` or `migrate`. */
export function parseMigrationUri(uri: string): string {
  if (!uri.startsWith(FILE_SCHEME) || uri === FILE_SCHEME) {
    throw new UserError("a snapshot is named as file:PATH, and no other kind of migration is supported");
  }
  return uri.slice(FILE_SCHEME.length);
}

/** Checks every tsconfig.json in the project. Each gives its folder only the globals of its own host. */

import { existsSync, readdirSync } from "node:fs";
import { join, relative } from "node:path";
import { PROJECT_ROOT } from "./support/paths.ts";
import { run, script } from "./support/programs.ts";

const GENERATED_FOLDERS = /^(\..*|node_modules|dist|public)$/;

function findProjects(folder: string): string[] {
  const own = join(folder, "tsconfig.json");
  const below = readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isDirectory() && !GENERATED_FOLDERS.test(entry.name))
    .flatMap((entry) => findProjects(join(folder, entry.name)));
  return existsSync(own) ? [own, ...below] : below;
}

await script(() => {
  for (const project of findProjects(PROJECT_ROOT)) {
    run("npx", ["tsc", "--project", relative(PROJECT_ROOT, project)]);
  }
});

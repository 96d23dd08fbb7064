/**
 * Builds the package when npm packs it or installs it from git. npm also runs this for an install in the
 * checkout itself, which needs no build and may lack the tools for one, such as tsx.
 */

import { execSync } from "node:child_process";
import { realpathSync } from "node:fs";

const { npm_command: command, npm_config_local_prefix: project } = process.env;
const isOwnProject = project !== undefined && realpathSync(project) === realpathSync(".");

if (!isOwnProject || command === "pack" || command === "publish") {
  // Standard output is for what `npm pack` prints.
  execSync("npm run build && npm run build:api", { stdio: ["ignore", process.stderr, process.stderr] });
}

import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { CACHE_FOLDER, PROJECT_ROOT } from "../../../scripts/support/paths.ts";

/** Projects outside the checkout, whose user has one cache folder. */
export class Installs {
  readonly root = mkdtempSync(join(tmpdir(), "firmament-package-"));
  readonly cache = join(this.root, "cache", "firmament");
  readonly environment = { ...process.env, XDG_CACHE_HOME: join(this.root, "cache") };

  /** Debian's packages are lent from the checkout, to save time. The one from npm is really fetched. */
  constructor() {
    const downloads = join(this.cache, "downloads");
    mkdirSync(downloads, { recursive: true });
    for (const name of readdirSync(CACHE_FOLDER).filter((entry) => entry.startsWith("deb-"))) {
      symlinkSync(join(CACHE_FOLDER, name), join(downloads, name));
    }
  }

  run(folder: string, program: string, ...words: string[]) {
    return promisify(execFile)(program, words, { cwd: folder, env: this.environment });
  }

  /** `prepare` is skipped, since it would rebuild what other tests use. The install from git runs it. */
  async fromArchive() {
    await this.run(PROJECT_ROOT, "npm", "run", "build:api");
    const flags = ["--ignore-scripts", "--json", "--pack-destination", this.root];
    const { stdout } = await this.run(PROJECT_ROOT, "npm", "pack", ...flags);
    const [{ filename }] = JSON.parse(stdout);
    return this.install("from-archive", join(this.root, filename));
  }

  /** The repository is a new one, so that it has the changes that are not yet committed. */
  async fromGit() {
    const repository = join(this.root, "firmament.git");
    const git = (...words: string[]) =>
      this.run(PROJECT_ROOT, "git", `--git-dir=${repository}`, `--work-tree=${PROJECT_ROOT}`, ...words);
    await this.run(this.root, "git", "init", "--bare", repository);
    await git("add", "--all");
    const settings = ["user.name=Test", "user.email=test@example.invalid", "commit.gpgSign=false"];
    await git(...settings.flatMap((setting) => ["-c", setting]), "commit", "--quiet", "--message=Test");
    return this.install("from-git", `git+${pathToFileURL(repository).href}`);
  }

  remove() {
    rmSync(this.root, { recursive: true, force: true });
  }

  private async install(name: string, source: string) {
    const project = join(this.root, name);
    mkdirSync(project);
    writeFileSync(join(project, "package.json"), JSON.stringify({ private: true, type: "module" }));
    await this.run(project, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", source);
    return project;
  }
}

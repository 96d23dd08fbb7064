import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import xz from "xz-decompress";
import { UserError } from "../../worker/bus/user-error.ts";

export interface KernelModule {
  readonly name: string;
  readonly bytes: Uint8Array;
  /** Everything that it needs, directly or not. The last is loaded first, as in `modules.dep`. */
  readonly dependencies: string[];
}

/** The kernel treats `-` and `_` in a module's name alike. */
function moduleName(path: string): string {
  return basename(path)
    .replace(/\.ko(\.xz)?$/, "")
    .replaceAll("-", "_");
}

async function readModule(path: string): Promise<Buffer> {
  const bytes = readFileSync(path);
  if (!path.endsWith(".xz")) {
    return bytes;
  }
  const unpacked = new xz.XzReadableStream(new Blob([bytes]).stream());
  return Buffer.from(await new Response(unpacked).arrayBuffer());
}

/** The `.modinfo` section is a list of NUL-terminated `key=value` strings. */
function directDependencies(bytes: Buffer): string[] {
  const list = /\0depends=([^\0]+)/.exec(bytes.toString("latin1"))?.[1];
  return list?.split(",").map(moduleName) ?? [];
}

/** Reads the `wanted` modules and all that they need from `/lib/modules/RELEASE`, skipping built-in ones. */
export async function collectModules(folder: string, wanted: string[]): Promise<KernelModule[]> {
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" });
  const paths = new Map(
    files.filter((file) => /\.ko(\.xz)?$/.test(file)).map((file) => [moduleName(file), file]),
  );
  const builtIn = readFileSync(join(folder, "modules.builtin"), "utf8").split("\n").map(moduleName);
  const modules = new Map<string, KernelModule>();

  async function collect(name: string): Promise<KernelModule> {
    const known = modules.get(name);
    if (known) {
      return known;
    }
    const path = paths.get(name);
    if (path === undefined) {
      throw new UserError(`the kernel has no module ${name}`);
    }
    const bytes = await readModule(join(folder, path));
    const loadOrder: string[] = [];
    for (const dependency of directDependencies(bytes)) {
      loadOrder.push(...(await collect(dependency)).dependencies.toReversed(), dependency);
    }
    const module = { name, bytes, dependencies: [...new Set(loadOrder)].toReversed() };
    modules.set(name, module);
    return module;
  }

  for (const name of wanted.filter((candidate) => !builtIn.includes(candidate))) {
    await collect(name);
  }
  return [...modules.values()];
}

import { baseName } from "../block/names.ts";
import { UserError } from "../bus/user-error.ts";
import { type NetworkConfig, servedNameOf } from "../config/network.ts";
import type { Folder } from "../files/folder.ts";
import { fileAsFolder, ServedFolder } from "../net/served-folder.ts";
import type { MachineHost } from "./host.ts";

function openFolder(name: string, host: MachineHost): Promise<Folder> {
  if (!host.openFolder) throw new UserError(`${name}: folders can't be used here`);
  return host.openFolder(name, "disk");
}

/** Opens what a network's gateway serves, if that is anything. */
export async function openServedFolder(
  { tftp, served = [] }: NetworkConfig,
  host: MachineHost,
): Promise<ServedFolder | undefined> {
  if (tftp === undefined && served.length === 0) return undefined;
  const folder = new ServedFolder(tftp === undefined ? undefined : await openFolder(tftp, host));
  try {
    for (const entry of served) {
      const name = baseName(servedNameOf(entry).replace(/(?<![/\\])[/\\]+$/, ""));
      if (folder.additions.has(name)) throw new UserError(`two files are served under the name ${name}`);
      folder.additions.set(
        name,
        "file" in entry
          ? fileAsFolder(await host.openFile(entry.file, { writable: false }))
          : await openFolder(entry.folder, host),
      );
    }
  } catch (error) {
    await folder.close();
    throw error;
  }
  return folder;
}

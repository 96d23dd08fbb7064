import { baseName } from "../block/names.ts";
import { UserError } from "../bus/user-error.ts";
import { type NetworkConfig, servedNameOf } from "../config/network.ts";
import { fileAsFolder, ServedFolder } from "../net/served-folder.ts";
import { type MachineHost, openHostFolder } from "./host.ts";

/** Opens what a network's gateway serves, if that is anything. */
export async function openServedFolder(
  { tftp, served = [] }: NetworkConfig,
  host: MachineHost,
): Promise<ServedFolder | undefined> {
  if (tftp === undefined && served.length === 0) return undefined;
  const folder = new ServedFolder(tftp === undefined ? undefined : await openHostFolder(host, tftp, "disk"));
  try {
    for (const entry of served) {
      const name = baseName(servedNameOf(entry).replace(/(?<![/\\])[/\\]+$/, ""));
      if (folder.additions.has(name)) throw new UserError(`two files are served under the name ${name}`);
      folder.additions.set(
        name,
        "file" in entry
          ? fileAsFolder(await host.openFile(entry.file, { writable: false }))
          : await openHostFolder(host, entry.folder, "disk"),
      );
    }
  } catch (error) {
    await folder.close();
    throw error;
  }
  return folder;
}

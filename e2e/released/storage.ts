/** Copies the files of a page's private file system, by their paths. */

import type { Page } from "@playwright/test";

export async function readStorage(page: Page) {
  const files = await page.evaluate(async () => {
    const found: [string, Uint8Array][] = [];
    const folders = new Map([["", await navigator.storage.getDirectory()]]);
    for (const [path, folder] of folders) {
      for await (const entry of folder.values()) {
        if (entry.kind === "directory") folders.set(`${path}${entry.name}/`, entry);
        else found.push([path + entry.name, await (await entry.getFile()).bytes()]);
      }
    }
    return found;
  });
  return Object.fromEntries(files);
}

export function writeStorage(page: Page, files: Record<string, Uint8Array>) {
  return page.evaluate(async (entries) => {
    for (const [path, bytes] of entries) {
      const names = path.split("/");
      let folder = await navigator.storage.getDirectory();
      for (const name of names.slice(0, -1)) folder = await folder.getDirectoryHandle(name, { create: true });
      const stream = await (await folder.getFileHandle(names.at(-1)!, { create: true })).createWritable();
      await stream.write(bytes.slice());
      await stream.close();
    }
  }, Object.entries(files));
}

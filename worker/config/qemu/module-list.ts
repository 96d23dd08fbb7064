/** What `-initrd` means to a Multiboot kernel: `FILE ARGUMENTS,FILE`, with any other comma doubled. */

import type { KernelConfig } from "../vm-config.ts";
import { splitOnce, splitOptions } from "./option-list.ts";

export function withInitrdAsModules({ initrd, ...kernel }: KernelConfig): KernelConfig {
  if (initrd === undefined) return kernel;
  const modules = splitOptions(initrd).map((text) => {
    const [file, words] = splitOnce(text.trimStart(), " ");
    return { file, arguments: words };
  });
  return { ...kernel, modules: modules.filter(({ file }) => file !== "") };
}

export function initrdArgumentOf({ initrd, modules }: KernelConfig): string | undefined {
  if (!modules?.length) return initrd;
  const texts = modules.map(({ file, arguments: words }) =>
    words === undefined ? file : `${file} ${words}`,
  );
  return [...(initrd === undefined ? [] : [initrd]), ...texts]
    .map((text) => text.replaceAll(",", ",,"))
    .join(",");
}

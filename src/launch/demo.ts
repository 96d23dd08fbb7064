import { UserError } from "../../worker/bus/user-error.ts";
import { filesOf } from "../../worker/config/vm-config.ts";
import { type Catalogue, catalogueFile } from "./catalogue.ts";
import type { Launch } from "./launch.ts";

const DEMO_PARAMETER = "demo";

export function fragmentOfDemo(id: string): string {
  return `#${new URLSearchParams({ [DEMO_PARAMETER]: id }).toString()}`;
}

export function demoInFragment(fragment: string): string | undefined {
  return new URLSearchParams(fragment.replace(/^#/, "")).get(DEMO_PARAMETER) ?? undefined;
}

export function launchDemo(catalogue: Catalogue, id: string): Launch {
  const demo = catalogue.demos.find((candidate) => candidate.id === id);
  if (!demo) {
    const known = catalogue.demos.map((candidate) => candidate.id).join(", ");
    throw new UserError(`There is no demo called "${id}". This site has: ${known}.`);
  }
  if (!demo.available) {
    throw new UserError(`The ${demo.title} demo is left out of this site. ${demo.reason}`);
  }
  const parts = filesOf(demo.config).map((key) => ({ key, ...catalogueFile(catalogue, key) }));
  return { title: demo.title, config: demo.config, parts };
}

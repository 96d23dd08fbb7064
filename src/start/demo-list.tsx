import { ArrowRight } from "lucide-react";
import type { ReactNode } from "react";
import { MIB } from "../../worker/bus/layout.ts";
import type { Demo } from "../../worker/config/guests.ts";
import { filesOf, type VmConfig } from "../../worker/config/vm-config.ts";
import { formatSize } from "../components/format.ts";
import type { Catalogue } from "../launch/catalogue.ts";
import { fragmentOfDemo } from "../launch/demo.ts";
import "./demo-list.css";

function downloadSize(catalogue: Catalogue, config: VmConfig): number {
  const names = filesOf(config);
  return catalogue.files
    .filter((file) => names.includes(file.name))
    .reduce((sum, file) => sum + file.size, 0);
}

function DemoCard({ demo, catalogue }: { demo: Demo; catalogue: Catalogue }): ReactNode {
  if (!demo.available) {
    return (
      <div className="demo">
        <h3>{demo.title}</h3>
        <p>Left out of this site. {demo.reason}</p>
      </div>
    );
  }
  return (
    <a className="demo" href={fragmentOfDemo(demo.id)}>
      <h3>{demo.title}</h3>
      <p>{demo.description}</p>
      <small>
        {formatSize(downloadSize(catalogue, demo.config))} download ·{" "}
        {formatSize(demo.config.memoryMiB * MIB)} of RAM
      </small>
      <ArrowRight />
    </a>
  );
}

export function DemoList({ catalogue }: { catalogue: Catalogue }): ReactNode {
  return (
    <ul className="demo-list">
      {catalogue.demos.map((demo) => (
        <li key={demo.id}>
          <DemoCard demo={demo} catalogue={catalogue} />
        </li>
      ))}
    </ul>
  );
}

import type { ReactNode } from "react";
import { Brand } from "../components/brand.tsx";
import { Notice } from "../components/notice.tsx";
import type { Brought } from "../launch/brought.ts";
import type { Catalogue } from "../launch/catalogue.ts";
import { SettingsButton } from "../settings/settings.tsx";
import { Credits } from "./credits.tsx";
import { DemoList } from "./demo-list.tsx";
import { FilePicker } from "./file-picker.tsx";
import { StarTrails } from "./star-trails.tsx";
import "./start-screen.css";

interface StartScreenProps {
  catalogue: Catalogue | { readonly problem: string } | undefined;
  /** Why no machine can run in this browser. */
  unsupported: string | undefined;
  /** Why the last machine did not start. */
  problem: string | undefined;
  dragging: boolean;
  onBring: (brought: Brought) => void;
  /** The saved machines. */
  children: ReactNode;
}

export function StartScreen({
  catalogue,
  unsupported,
  problem,
  dragging,
  onBring,
  children,
}: StartScreenProps): ReactNode {
  const loaded = catalogue && "folder" in catalogue ? catalogue : undefined;
  const catalogueProblem = catalogue && "problem" in catalogue ? catalogue.problem : undefined;
  const message = unsupported ?? problem ?? catalogueProblem;
  return (
    <div className="start">
      <StarTrails />
      <header>
        <Brand />
        <SettingsButton />
      </header>
      <main>
        <div className="start-hero">
          <h1>
            A UEFI PC, <em>in this tab.</em>
          </h1>
          <p>
            Real firmware boots a real 64-bit system on an emulated x86-64 machine. There is nothing to
            install, and your files stay on your computer.
          </p>
        </div>
        {message && <Notice>{message}</Notice>}
        <div className="start-choices">
          {children}
          {!catalogueProblem && (
            <section aria-labelledby="demos-heading">
              <h2 id="demos-heading">Boot a demo</h2>
              {loaded && <DemoList catalogue={loaded} />}
            </section>
          )}
          <section aria-labelledby="files-heading">
            <h2 id="files-heading">Or bring your own</h2>
            <FilePicker dragging={dragging} isDisabled={unsupported !== undefined} onBring={onBring} />
          </section>
        </div>
      </main>
      <footer>{loaded && <Credits files={loaded.files} />}</footer>
    </div>
  );
}

import type { ReactNode } from "react";
import type { AppController } from "./app-controller.ts";
import { useFileDrop } from "./components/use-file-drop.ts";
import { useObservable } from "./components/use-observable.ts";
import { MachineView } from "./machine/machine-view.tsx";
import { StartScreen } from "./start/start-screen.tsx";

export function App({ controller }: { controller: AppController }): ReactNode {
  const view = useObservable(controller.view);
  const catalogue = useObservable(controller.catalogue);
  const openFiles = (files: File[]): void => controller.openFiles(files);
  const dragging = useFileDrop(view.type === "start" && !controller.unsupported ? openFiles : undefined);

  switch (view.type) {
    case "blank":
      return null;
    case "start":
      return (
        <StartScreen
          catalogue={catalogue}
          unsupported={controller.unsupported}
          problem={view.problem}
          dragging={dragging}
          onFiles={openFiles}
        />
      );
    case "machine":
      return (
        <MachineView
          key={view.id}
          vm={view.vm}
          launch={view.launch}
          onRetry={() => controller.retry(view.launch)}
          onClose={() => controller.closeMachine()}
        />
      );
  }
}

import type { ReactNode } from "react";
import type { AppController } from "./app-controller.ts";
import { useObservable } from "./components/use-observable.ts";
import { ControllerContext } from "./controller-context.ts";
import { DialogueView } from "./dialogue/dialogue-view.tsx";
import { MachineView } from "./machine/machine-view.tsx";
import { SavedList } from "./saved/saved-list.tsx";
import { StartScreen } from "./start/start-screen.tsx";

function CurrentView({ controller, dragging }: { controller: AppController; dragging: boolean }): ReactNode {
  const view = useObservable(controller.view);
  const catalogue = useObservable(controller.catalogue);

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
          onBring={(brought) => controller.bring(brought)}
        >
          <SavedList controller={controller} />
        </StartScreen>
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

export function App({ controller }: { controller: AppController }): ReactNode {
  const view = useObservable(controller.view);
  const dragging = useObservable(controller.dragging);
  const hint = dragging && view.type === "machine" ? "Drop to boot in place of this machine" : undefined;
  return (
    <ControllerContext value={controller}>
      <CurrentView controller={controller} dragging={dragging} />
      <DialogueView dialogue={controller.dialogue} hint={hint} />
    </ControllerContext>
  );
}

import { Info, TriangleAlert, X } from "lucide-react";
import type { ReactNode } from "react";
import { Button } from "react-aria-components";
import { ByteProgress } from "../components/byte-progress.tsx";
import { useObservable } from "../components/use-observable.ts";
import type { Dialogue, Message, Task } from "./dialogue.ts";
import { FileRequestDialog } from "./file-request-dialog.tsx";
import "./dialogue-view.css";

function TaskCard({ title, done, total, cancel }: Task): ReactNode {
  return (
    <div className="toast task">
      <ByteProgress label={title} done={done} total={total} />
      {cancel && (
        <Button className="button" onPress={cancel}>
          Cancel
        </Button>
      )}
    </div>
  );
}

function MessageCard({ tone, text, action, onDismiss }: Message & { onDismiss: () => void }): ReactNode {
  return (
    <div className="toast" data-tone={tone}>
      {tone === "problem" ? <TriangleAlert /> : <Info />}
      <p role={tone === "problem" ? "alert" : undefined}>{text}</p>
      {action && (
        <Button className="button" onPress={action.run}>
          {action.label}
        </Button>
      )}
      <Button className="button" data-variant="quiet" aria-label="Dismiss" onPress={onDismiss}>
        <X />
      </Button>
    </div>
  );
}

/** Floats over either view. `hint` says what a drop would do. */
export function DialogueView({ dialogue, hint }: { dialogue: Dialogue; hint?: string }): ReactNode {
  const task = useObservable(dialogue.task);
  const message = useObservable(dialogue.message);
  const request = useObservable(dialogue.request);
  return (
    <>
      {/* The attribute keeps it within reach while a dialog is open. */}
      <aside className="toasts" aria-label="Messages" data-react-aria-top-layer>
        {hint && <p className="toast">{hint}</p>}
        <div aria-live="polite">
          {message && <MessageCard {...message} onDismiss={() => dialogue.dismiss()} />}
        </div>
        {task && <TaskCard {...task} />}
      </aside>
      {request && <FileRequestDialog {...request} />}
    </>
  );
}

import { useRef, useState } from "react";
import { failureOf } from "../../worker/browser/failure.ts";
import { filesOf, type VmConfig } from "../../worker/config/vm-config.ts";
import type { Launch } from "../launch/launch.ts";
import { withFilesRenamed } from "./config-files.ts";
import { commandNameOf, finished, type Tools, withConfig, withModulesOf } from "./draft.ts";
import { readCommand } from "./read-command.ts";
import { writeCommand } from "./write-command.ts";

/** The form and the command line are two views of one draft. */
export interface Editor {
  readonly draft: Launch;
  readonly tools: Tools;
  readonly command: string;
  /** Why the command line, as typed, describes no machine. The form then shows the last one that did. */
  readonly commandProblem?: string;
  readonly ignoredFlags: readonly string[];
  /** Why the last change was not made. */
  readonly problem?: string;
  readonly configure: (change: Partial<VmConfig>) => void;
  /** Resolves to whether the change was made. */
  readonly edit: (change: (draft: Launch) => Launch | Promise<Launch>) => Promise<boolean>;
  readonly setCommand: (text: string) => void;
  /** `undefined`, with a problem on show, if the draft is not a whole machine. */
  readonly finish: () => Launch | undefined;
}

type State = Pick<Editor, "draft" | "command" | "commandProblem" | "ignoredFlags" | "problem">;

function stateOf(draft: Launch): State {
  const names = new Map(draft.parts.map((part) => [part.key, commandNameOf(part)]));
  const command = writeCommand(
    withFilesRenamed(draft.config, (key) => names.get(key) ?? key),
    draft.startPaused,
  );
  return { draft, command, ignoredFlags: [] };
}

export function useDraft(initial: Launch, tools: Tools): Editor {
  const [state, setState] = useState(() => stateOf(initial));
  const everNamed = useRef(new Set(filesOf(initial.config)));
  const { draft } = state;

  const show = (next: State): void => {
    for (const name of filesOf(next.draft.config)) everNamed.current.add(name);
    setState(next);
  };
  const complain = (error: unknown): void =>
    setState((last) => ({ ...last, problem: failureOf(error).message }));

  return {
    ...state,
    tools,
    configure: (change) => show(stateOf({ ...draft, config: { ...draft.config, ...change } })),
    async edit(change): Promise<boolean> {
      try {
        show(stateOf(await change(draft)));
        return true;
      } catch (error) {
        complain(error);
        return false;
      }
    },
    setCommand(command): void {
      try {
        const { config, startPaused, ignored } = readCommand(command, tools.catalogue);
        show({
          draft: { ...withConfig(draft, withModulesOf(draft, config), tools.catalogue), startPaused },
          command,
          ignoredFlags: ignored,
        });
      } catch (error) {
        show({ draft, command, ignoredFlags: [], commandProblem: failureOf(error).message });
      }
    },
    finish(): Launch | undefined {
      try {
        return state.commandProblem ? undefined : finished(draft, everNamed.current);
      } catch (error) {
        complain(error);
        return undefined;
      }
    },
  };
}

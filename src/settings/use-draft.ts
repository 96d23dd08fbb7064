import { useRef, useState } from "react";
import { failureOf } from "../../worker/browser/failure.ts";
import { filesOf, type VmConfig } from "../../worker/config/vm-config.ts";
import type { Launch } from "../launch/launch.ts";
import { configForCommand, finished, type Tools, withConfig, withModulesOf } from "./draft.ts";
import { readCommand } from "./read-command.ts";
import { writeCommand } from "./write-command.ts";

type Change = (draft: Launch) => Launch | Promise<Launch>;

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
  /** Whether a change, such as the adding of a file, is still under way. */
  readonly isBusy: boolean;
  readonly configure: (change: Partial<VmConfig>) => void;
  /** Resolves to whether the change was made. */
  readonly edit: (change: Change) => Promise<boolean>;
  readonly setCommand: (text: string) => void;
  /** `undefined`, with a problem on show, if the draft is not a whole machine. */
  readonly finish: () => Launch | undefined;
}

type State = Pick<Editor, "draft" | "command" | "commandProblem" | "ignoredFlags" | "problem">;

function stateOf(draft: Launch): State {
  return { draft, command: writeCommand(configForCommand(draft), draft.startPaused), ignoredFlags: [] };
}

export function useDraft(initial: Launch, tools: Tools): Editor {
  const [state, setState] = useState(() => stateOf(initial));
  const [changesUnderWay, setChangesUnderWay] = useState(0);
  const latestDraft = useRef(initial);
  const everNamed = useRef(new Set(filesOf(initial.config)));
  const { draft } = state;

  const show = (next: State): void => {
    for (const name of filesOf(next.draft.config)) everNamed.current.add(name);
    latestDraft.current = next.draft;
    setState(next);
  };
  const complain = (error: unknown): void =>
    setState((last) => ({ ...last, problem: failureOf(error).message }));

  /** The form stays in use during a slow change, which is made again if the draft has moved on meanwhile. */
  async function makeChange(change: Change): Promise<void> {
    const before = latestDraft.current;
    const result = change(before);
    if (!(result instanceof Promise)) return show(stateOf(result));
    setChangesUnderWay((count) => count + 1);
    const after = await result.finally(() => setChangesUnderWay((count) => count - 1));
    return latestDraft.current === before ? show(stateOf(after)) : makeChange(change);
  }

  async function edit(change: Change): Promise<boolean> {
    try {
      await makeChange(change);
      return true;
    } catch (error) {
      complain(error);
      return false;
    }
  }

  return {
    ...state,
    tools,
    isBusy: changesUnderWay > 0,
    configure: (change) => void edit((last) => ({ ...last, config: { ...last.config, ...change } })),
    edit,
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

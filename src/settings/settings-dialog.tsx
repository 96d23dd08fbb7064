import type { ReactNode } from "react";
import { Choice, Field, VERBATIM } from "../components/fields.tsx";
import { Notice } from "../components/notice.tsx";
import { Question, Submit } from "../components/question.tsx";
import type { Launch } from "../launch/launch.ts";
import type { Tools } from "./draft.ts";
import { DriveList } from "./drive-list.tsx";
import { AddFiles, MissingFiles } from "./file-fields.tsx";
import { FolderList } from "./folder-list.tsx";
import { FwCfgSection } from "./fw-cfg-section.tsx";
import { BoardField, BootOrderField, DisplayField, FloppyField } from "./hardware-fields.tsx";
import { CpuCountField, FirmwareField, KernelField, MemoryField } from "./machine-fields.tsx";
import { NetworkSection } from "./network-section.tsx";
import { PlatformSection } from "./platform-section.tsx";
import { SmbiosSection } from "./smbios-section.tsx";
import { type Editor, useDraft } from "./use-draft.ts";
import "./settings-dialog.css";

export interface SettingsDialogProps {
  launch: Launch;
  tools: Tools;
  /** What applying the settings does, as its button says. */
  action: string;
  onApply: (launch: Launch) => void;
  onCancel: () => void;
}

function CommandField({ editor }: { editor: Editor }): ReactNode {
  const { command, commandProblem, ignoredFlags } = editor;
  const hint =
    ignoredFlags.length > 0
      ? `Left out, since a page has no use for them: ${ignoredFlags.join(", ")}`
      : "The same settings, for QEMU. Edit it, or paste your own over it.";
  return (
    <>
      <Field label="Command line" hint={hint}>
        {(control) => (
          <textarea
            {...control}
            {...VERBATIM}
            rows={8}
            aria-invalid={commandProblem !== undefined}
            value={command}
            onChange={(event) => editor.setCommand(event.target.value)}
          />
        )}
      </Field>
      {commandProblem && <Notice>{commandProblem}</Notice>}
    </>
  );
}

export function SettingsDialog({ launch, tools, action, onApply, onCancel }: SettingsDialogProps): ReactNode {
  const editor = useDraft(launch, tools);
  const apply = (): void => {
    const edited = editor.finish();
    if (edited) onApply(edited);
  };
  return (
    <Question
      title="Settings"
      onCancel={onCancel}
      onSubmit={apply}
      answers={<Submit isDisabled={editor.isBusy || editor.commandProblem !== undefined}>{action}</Submit>}
    >
      <div className="settings">
        <div className="settings-basics">
          <MemoryField editor={editor} />
          <CpuCountField editor={editor} />
          <FirmwareField editor={editor} />
        </div>
        <div className="settings-hardware">
          <BoardField editor={editor} />
          <DisplayField editor={editor} />
          <FloppyField editor={editor} />
          <BootOrderField editor={editor} />
        </div>
        <KernelField editor={editor} />
        <fieldset>
          <legend>Disks, in boot order</legend>
          <DriveList editor={editor} />
          <FolderList editor={editor} />
          <AddFiles editor={editor} />
        </fieldset>
        <div>
          <NetworkSection editor={editor} />
          <PlatformSection editor={editor} />
          <FwCfgSection editor={editor} />
          <SmbiosSection editor={editor} />
        </div>
        <Choice
          label="Start paused, for the inspector's debugger"
          isChosen={editor.draft.startPaused === true}
          onChange={(startPaused) => void editor.edit((draft) => ({ ...draft, startPaused }))}
        />
        <CommandField editor={editor} />
        <MissingFiles editor={editor} />
        {editor.problem && <Notice>{editor.problem}</Notice>}
      </div>
    </Question>
  );
}

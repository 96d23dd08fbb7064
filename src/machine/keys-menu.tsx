import { Command } from "lucide-react";
import { type ReactNode, useState } from "react";
import { Menu, MenuItem, MenuTrigger, Popover, Separator } from "react-aria-components";
import type { Screen } from "../client/screen.ts";
import { strokesOf } from "../client/typing.ts";
import { Field, VERBATIM } from "../components/fields.tsx";
import { IconButton } from "../components/icon-button.tsx";
import { Notice } from "../components/notice.tsx";
import { Question, Submit } from "../components/question.tsx";

const CONTROL_ALT = ["ControlLeft", "AltLeft"];

/** Keys that the browser or the system would keep for itself. */
const COMBINATIONS: Record<string, readonly string[]> = {
  "Ctrl+Alt+Del": [...CONTROL_ALT, "Delete"],
  "Ctrl+Alt+F1": [...CONTROL_ALT, "F1"],
  "Ctrl+Alt+F2": [...CONTROL_ALT, "F2"],
  "Ctrl+Alt+G": [...CONTROL_ALT, "KeyG"],
  "Alt+Tab": ["AltLeft", "Tab"],
  "Alt+F4": ["AltLeft", "F4"],
  "Ctrl+W": ["ControlLeft", "KeyW"],
  "Ctrl+T": ["ControlLeft", "KeyT"],
  "Ctrl+N": ["ControlLeft", "KeyN"],
  "Windows key": ["MetaLeft"],
  "Print Screen": ["PrintScreen"],
};

function TypeTextDialog({ screen, onClose }: { screen: Screen; onClose: () => void }): ReactNode {
  const [text, setText] = useState("");
  const [problem, setProblem] = useState<string>();
  const type = (): void => {
    try {
      strokesOf(text);
    } catch (error) {
      return setProblem((error as Error).message);
    }
    void screen.type(text);
    onClose();
  };
  return (
    <Question title="Paste as typing" onCancel={onClose} onSubmit={type} answers={<Submit>Type it</Submit>}>
      <Field
        label="Text"
        hint="Typed as on a US keyboard. On the screen, Ctrl+Shift+V or ⌘V does the same and Esc stops it."
      >
        {(control) => (
          <textarea
            {...control}
            {...VERBATIM}
            rows={6}
            autoFocus
            value={text}
            onChange={(event) => setText(event.target.value)}
          />
        )}
      </Field>
      {problem && <Notice>{problem}</Notice>}
    </Question>
  );
}

export function KeysMenu({ screen, isDisabled }: { screen: Screen; isDisabled: boolean }): ReactNode {
  const [isTyping, setTyping] = useState(false);
  return (
    <>
      <MenuTrigger>
        <IconButton icon={Command} label="Send keys" isDisabled={isDisabled} />
        <Popover className="keys-menu" placement="top">
          <Menu>
            <MenuItem onAction={() => setTyping(true)}>Paste as typing…</MenuItem>
            <Separator />
            {Object.entries(COMBINATIONS).map(([name, codes]) => (
              <MenuItem key={name} onAction={() => screen.press(...codes)}>
                {name}
              </MenuItem>
            ))}
          </Menu>
        </Popover>
      </MenuTrigger>
      {isTyping && <TypeTextDialog screen={screen} onClose={() => setTyping(false)} />}
    </>
  );
}

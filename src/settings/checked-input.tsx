import { type ComponentProps, type ReactNode, useEffect, useRef, useState } from "react";
import { VERBATIM } from "../components/fields.tsx";

interface CheckedInputProps extends Omit<ComponentProps<"input">, "value" | "onChange"> {
  value: string;
  /** Why the text can't be used, beyond what the input's attributes say. */
  check?: (text: string) => string | undefined;
  onValid: (text: string) => void;
}

/** On the way to 1024 lie 1 and 10, which the field must hold and the draft can't. They keep the form from being sent. */
export function CheckedInput({ value, check, onValid, ...attributes }: CheckedInputProps): ReactNode {
  const element = useRef<HTMLInputElement>(null);
  const [typed, setTyped] = useState({ text: value, value });
  const text = typed.value === value ? typed.text : value;
  const problem = text === value ? undefined : check?.(text);
  useEffect(() => element.current?.setCustomValidity(problem ?? ""), [problem]);

  const type = (input: HTMLInputElement): void => {
    input.setCustomValidity(check?.(input.value) ?? "");
    const { valid } = input.validity;
    setTyped({ text: input.value, value: valid ? input.value : value });
    if (valid) onValid(input.value);
  };
  return (
    <input
      {...VERBATIM}
      {...attributes}
      ref={element}
      value={text}
      onChange={(event) => type(event.target)}
    />
  );
}

import { type ReactNode, useState } from "react";
import { Button } from "react-aria-components";
import { VERBATIM } from "../../components/fields.tsx";
import { Notice } from "../../components/notice.tsx";

interface AddressFormProps {
  label: string;
  placeholder: string;
  action: string;
  /** Resolves to what the field is then to hold. A rejection is shown. */
  onSubmit: (text: string) => Promise<string>;
  children?: ReactNode;
}

export function AddressForm({ label, placeholder, action, onSubmit, children }: AddressFormProps): ReactNode {
  const [typed, setTyped] = useState("");
  const [problem, setProblem] = useState<string>();
  const edit = (text: string): void => {
    setTyped(text);
    setProblem(undefined);
  };
  return (
    <>
      <form
        className="debug-form"
        onSubmit={(event) => {
          event.preventDefault();
          onSubmit(typed).then(edit, (error: Error) => setProblem(error.message));
        }}
      >
        <input
          className="row-field"
          aria-label={label}
          aria-invalid={problem !== undefined}
          placeholder={placeholder}
          value={typed}
          onChange={(event) => edit(event.target.value)}
          {...VERBATIM}
        />
        {children}
        <Button className="button" type="submit">
          {action}
        </Button>
      </form>
      {problem && <Notice>{problem}</Notice>}
    </>
  );
}

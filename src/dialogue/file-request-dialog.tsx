import type { ReactNode } from "react";
import { Button } from "react-aria-components";
import { chooseFiles } from "../components/choose-files.ts";
import { formatSize } from "../components/format.ts";
import { Notice } from "../components/notice.tsx";
import { Question } from "../components/question.tsx";
import type { FileRequest } from "./dialogue.ts";

export function FileRequestDialog({ title, wanted, problem, insist, offer, cancel }: FileRequest): ReactNode {
  return (
    <Question
      title={title}
      onCancel={cancel}
      answers={
        <>
          {insist && (
            <Button className="button" onPress={insist}>
              Use it anyway
            </Button>
          )}
          <Button className="button" data-variant="primary" autoFocus onPress={() => chooseFiles(offer)}>
            {wanted.length > 1 ? "Choose the files" : "Choose the file"}
          </Button>
        </>
      }
    >
      <p>This machine reads from your computer. Choose or drop, as it was:</p>
      <ul className="rows">
        {wanted.map(({ name, size }) => (
          <li key={`${name}/${size}`}>
            <strong>{name}</strong>
            <small>{formatSize(size)}</small>
          </li>
        ))}
      </ul>
      {problem && <Notice>{problem}</Notice>}
    </Question>
  );
}

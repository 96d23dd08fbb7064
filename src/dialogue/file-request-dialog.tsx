import type { ReactNode } from "react";
import { Button } from "react-aria-components";
import { chooseFiles } from "../components/choose-files.ts";
import { formatSize } from "../components/format.ts";
import { Notice } from "../components/notice.tsx";
import { Question } from "../components/question.tsx";
import { choosePackedFolder, FOLDER_DESCRIPTION } from "../launch/folders.ts";
import type { FileRequest } from "./dialogue.ts";

export function FileRequestDialog({ title, wanted, problem, insist, offer, cancel }: FileRequest): ReactNode {
  const wantsFolder = wanted[0]?.size === undefined;
  const choose = (): void => (wantsFolder ? choosePackedFolder(offer) : chooseFiles(offer));
  const files = wanted.length > 1 ? "files" : "file";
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
          <Button className="button" data-variant="primary" autoFocus onPress={choose}>
            Choose the {wantsFolder ? "folder" : files}
          </Button>
        </>
      }
    >
      <p>This machine reads from your computer. Choose or drop, as it was:</p>
      <ul className="rows">
        {wanted.map(({ name, size }) => (
          <li key={`${name}/${size}`}>
            <strong>{name}</strong>
            <small>{size === undefined ? FOLDER_DESCRIPTION : formatSize(size)}</small>
          </li>
        ))}
      </ul>
      {problem && <Notice>{problem}</Notice>}
    </Question>
  );
}

import type { ReactNode } from "react";
import { Button, Dialog, Heading, Modal, ModalOverlay } from "react-aria-components";
import "./question.css";

interface QuestionProps {
  title: string;
  children: ReactNode;
  /** The buttons beside Cancel. */
  answers: ReactNode;
  onCancel: () => void;
  /** For a dialog in which there is nothing to cancel. */
  cancelLabel?: string;
  /** What Enter and a `Submit` do. */
  onSubmit?: () => void;
}

/** A small dialog that must be answered or cancelled. */
export function Question({
  title,
  children,
  answers,
  onCancel,
  cancelLabel = "Cancel",
  onSubmit,
}: QuestionProps): ReactNode {
  return (
    <ModalOverlay className="question-backdrop" isOpen onOpenChange={onCancel}>
      <Modal className="question">
        <Dialog>
          <form
            onSubmit={(event) => {
              event.preventDefault();
              onSubmit?.();
            }}
          >
            <Heading slot="title">{title}</Heading>
            {children}
            <div className="question-answers">
              <Button className="button" data-variant="quiet" onPress={onCancel}>
                {cancelLabel}
              </Button>
              {answers}
            </div>
          </form>
        </Dialog>
      </Modal>
    </ModalOverlay>
  );
}

/** The answer that Enter gives too. */
export function Submit({ children, isDisabled }: { children: string; isDisabled?: boolean }): ReactNode {
  return (
    <Button className="button" data-variant="primary" type="submit" isDisabled={isDisabled}>
      {children}
    </Button>
  );
}

interface Polling<Answer> {
  /** Must not reject. */
  readonly ask: () => Promise<Answer>;
  readonly onAnswer: (answer: Answer) => void;
  /** How long to rest after an answer that took `milliseconds`. Without this, there is only one question. */
  readonly restAfter?: (milliseconds: number) => number;
}

/** Asks now, and again after each answer, until the returned function is called. A late answer is dropped. */
export function poll<Answer>({ ask, onAnswer, restAfter }: Polling<Answer>): () => void {
  let isStopped = false;
  let timer: ReturnType<typeof setTimeout> | undefined;
  async function askOnce(): Promise<void> {
    const start = performance.now();
    const answer = await ask();
    if (isStopped) return;
    if (restAfter) timer = setTimeout(() => void askOnce(), restAfter(performance.now() - start));
    onAnswer(answer);
  }
  void askOnce();
  return () => {
    isStopped = true;
    clearTimeout(timer);
  };
}

// A progress bar on stderr: redrawn in place on a terminal, and a line for each quarter in a log.

const BAR_CHARS = 24;
const CLEAR_LINE = '\r\x1b[K';

export interface Progress {
  advance(steps?: number): void;
  /** Prints a line, which stays above the bar. */
  note(line: string): void;
  /** Clears the bar, whether or not the work was finished. */
  end(): void;
}

interface Output {
  isTTY?: boolean;
  write(text: string): unknown;
}

export function startProgress(label: string, total: number, output: Output = process.stderr): Progress {
  const notches = output.isTTY ? 100 : 4;
  let done = 0;
  let shownNotch = -1;
  const draw = (): void => {
    const share = total > 0 ? done / total : 1;
    const notch = Math.floor(share * notches);
    if (notch === shownNotch) return;
    shownNotch = notch;
    const bar = '█'.repeat(Math.round(share * BAR_CHARS)).padEnd(BAR_CHARS, '░');
    output.write(output.isTTY ? `\r${label} ${bar} ${done}/${total}\x1b[K` : `${label}: ${done}/${total}\n`);
  };
  draw();
  return {
    advance(steps = 1) {
      done = Math.min(total, done + steps);
      draw();
    },
    note(line) {
      if (!output.isTTY) return void output.write(`${line}\n`);
      output.write(`${CLEAR_LINE}${line}\n`);
      shownNotch = -1;
      draw();
    },
    end() {
      if (output.isTTY) output.write(CLEAR_LINE);
    },
  };
}

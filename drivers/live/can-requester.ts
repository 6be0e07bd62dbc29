// Asks the car one fixed question, again and again. This is the only code that sends on the bus.
//
// The kernel refuses CAN frames from libpcap's socket, so `canplayer` of can-utils sends them. It sends one for each line
// that we write, and ends with our end of its pipe: a unit that hangs or is killed stops asking.
import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { candumpLine } from '../can/candump.ts';
import { type CanMessage, STEP_MS } from '../driver.ts';

/** A control unit has 50 ms to answer. Five requests a second are under 0.5 % of the slowest OBD bus. */
const INTERVAL_MS = 200;
/** After this many requests without an answer the next form is tried. After every form, the car is taken to be off. */
const PATIENCE = 5;
/** Between requests to a car that is off, and between tries to start sending. */
const SLOW_INTERVAL_MS = 5000;

export interface CanQuestion {
  /** Forms of the same request. A car answers one of them. */
  readonly requests: readonly CanMessage[];
  isAnswer(message: CanMessage): boolean;
}

export class CanRequester {
  /** Why nothing could be sent, for people. An answer clears it. */
  obstacle: string | null = null;
  readonly #name: string;
  readonly #question: CanQuestion;
  /** First `ip`, which tells whether the bus may be written to, and then `canplayer`. */
  #child: ChildProcess | null = null;
  #isReady = false;
  #form = 0;
  #unanswered = 0;
  #waitMs = 0;

  constructor(name: string, question: CanQuestion) {
    this.#name = name;
    this.#question = question;
  }

  /** Once a step, while the interface is usable. */
  step(): void {
    this.#waitMs -= STEP_MS;
    if (this.#waitMs > 0) return;
    if (this.#isReady) this.#ask();
    else if (!this.#child) this.#examine();
  }

  hear(message: CanMessage): void {
    if (!this.#isReady || !this.#question.isAnswer(message)) return;
    this.obstacle = null;
    this.#unanswered = 0;
    this.#waitMs = Math.min(this.#waitMs, INTERVAL_MS);
  }

  /** The next step starts afresh, since the interface may come back in another mode. */
  close(): void {
    this.#child?.kill();
    this.#child = null;
    this.#isReady = false;
    this.#unanswered = 0;
    this.#waitMs = 0;
  }

  #ask(): void {
    const { requests } = this.#question;
    const isOff = this.#unanswered >= PATIENCE * requests.length;
    if (isOff || this.#unanswered % PATIENCE === 0)
      this.#form = (this.#form + Math.sign(this.#unanswered)) % requests.length;
    this.#unanswered++;
    this.#waitMs = isOff ? SLOW_INTERVAL_MS : INTERVAL_MS;
    // Requests must not pile up behind a sender that is stuck.
    const input = this.#child?.stdin;
    if (input?.writableLength === 0) input.write(candumpLine(0, requests[this.#form], this.#name));
  }

  #examine(): void {
    const child = execFile('ip', ['-details', 'link', 'show', 'dev', this.#name], (error, details) => {
      if (this.#child !== child) return;
      if (error) this.#giveUp(`\`ip\` of iproute2 cannot tell whether ${this.#name} is listen-only`, SLOW_INTERVAL_MS);
      else if (details.includes('LISTEN-ONLY')) this.#giveUp(`${this.#name} is listen-only`, Infinity);
      else this.#start();
    });
    this.#child = child;
  }

  #start(): void {
    const child = spawn('canplayer', ['-t'], { stdio: ['pipe', 'ignore', 'pipe'] });
    let complaint = '';
    const giveUp = (obstacle: string): void => {
      if (this.#child === child) this.#giveUp(obstacle, SLOW_INTERVAL_MS);
    };
    child.stdin?.on('error', () => {});
    child.stderr?.once('data', (text) => {
      complaint = String(text).trim().split('\n')[0];
    });
    child.on('error', () => giveUp('they need `canplayer`; install the package can-utils'));
    child.on('close', () => giveUp(`canplayer ended${complaint && ` (${complaint})`}`));
    this.#child = child;
    this.#isReady = true;
  }

  #giveUp(obstacle: string, waitMs: number): void {
    this.close();
    this.obstacle = obstacle;
    this.#waitMs = waitMs;
  }
}

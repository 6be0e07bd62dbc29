// The V8 flags of the commands that gain from them. The Debian package's launcher, packaging/peerfix, passes them when
// it starts Node. Nothing does that for a command that was installed with npm, which therefore sets them as it starts.
import { setFlagsFromString } from 'node:v8';

/** Later versions have another compiler, Maglev, and other flags for when to optimise. */
const IS_NODE_20 = process.versions.node.startsWith('20.');

const FLAGS = {
  // V8's defaults trade memory for throughput, which a loop that mostly sleeps cannot use.
  run: [
    // The old generation would grow to four times what is in use before it is collected: 45 MiB in half an hour.
    '--heap-growing-percent=20',
    // The young generation would grow too, by 7 MiB in the first minute.
    '--semi-space-growth-factor=1',
    // Inlining costs the compiler 2 MiB, and ten steps a second are no faster for it.
    '--no-turbo-inlining',
    // Optimising code that runs only a few times a step costs memory and does not pay.
    IS_NODE_20 ? '--interrupt-budget=600000' : '--no-maglev',
  ],
  // Most replays end before V8 has optimised the hot code. Less inlining lets it finish that sooner, which saves 4 %.
  // Starting to optimise sooner saves up to 9 % more, since the compiler runs on another core.
  replay: ['--max-inlined-bytecode-size-cumulative=400', ...(IS_NODE_20 ? ['--interrupt-budget=20000'] : [])],
  // The smoother holds minutes of reports, and the heap would grow to four times that.
  smooth: ['--heap-growing-percent=100', '--max-inlined-bytecode-size-cumulative=400'],
  // A long drive's report keeps much in memory, and the heap would grow to four times that.
  report: ['--heap-growing-percent=25'],
};

/** Node's manual warns against changing flags while V8 runs, so nothing is changed if Node was started with the first. */
export function tuneEngine(command: keyof typeof FLAGS): void {
  const flags = FLAGS[command];
  if (process.execArgv.includes(flags[0])) return;
  for (const flag of flags) setFlagsFromString(flag);
}

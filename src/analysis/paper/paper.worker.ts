// A thread that runs trials of the paper's experiment.
import { serveJobs } from '../pool.ts';
import { runTrial } from './trial.ts';

serveJobs(runTrial);

// A thread of the accuracy experiment.
import { serveJobs } from '../pool.ts';
import { runJob } from './jobs.ts';

serveJobs(runJob);

// Bounds how long a consumer may hold up the end.

/** Outputs close side by side, and SIGTERM must end the service within a second. */
const CLOSE_GRACE_MS = 300;

/** Waits for `work`, but only for the grace period. False if the time ran out. */
export function withinGrace(work: Promise<unknown>, graceMs = CLOSE_GRACE_MS): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, graceMs, false);
    work.then(() => resolve(true), reject).finally(() => clearTimeout(timer));
  });
}

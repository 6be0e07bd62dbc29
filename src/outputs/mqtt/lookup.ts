// Looks up a host name in a way that can be given up.
//
// Node's own look-up runs on a thread that the process must wait for before it can exit. Without mobile coverage that
// takes ten seconds or more. `getent` asks the same sources, in a child that can be killed.
import { execFile } from 'node:child_process';
import { lookup as lookUpOnThread } from 'node:dns';
import { isIP, type LookupFunction } from 'node:net';

const GETENT_NOT_FOUND = 2;

export function abortableLookup(signal: AbortSignal): LookupFunction {
  return (name, options, done) => {
    execFile('getent', ['ahosts', name], { signal }, (error, stdout) => {
      const addresses = [...new Set(stdout.match(/^\S+/gm))].map((address) => ({ address, family: isIP(address) }));
      if (signal.aborted || error?.code === GETENT_NOT_FOUND) {
        done(Object.assign(new Error('its name could not be resolved'), { code: 'ENOTFOUND' }), []);
      } else if (addresses.length === 0) {
        // This system has no such getent.
        lookUpOnThread(name, options, done);
      } else if (options.all) {
        done(null, addresses);
      } else {
        done(null, addresses[0].address, addresses[0].family);
      }
    });
  };
}

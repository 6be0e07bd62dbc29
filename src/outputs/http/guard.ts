// Keeps other sites' pages, open in the user's browser, from reading where the vehicle is.
import type { IncomingHttpHeaders } from 'node:http';
import { isIP } from 'node:net';

/** Why a request must be refused, or null. Programs send none of the browser's headers but Host. */
export function refusalOf(headers: IncomingHttpHeaders, allowedHosts: readonly string[]): string | null {
  const { host, origin } = headers;
  // In DNS rebinding a page points its own name at us. The browser then sees one origin, and only Host tells.
  if (host !== undefined && !isOwnHost(host, allowedHosts)) {
    return 'this host name is not allowed: use an IP address, or add the name to http.allowedHosts';
  }
  const foreignOrigin = origin !== undefined && origin !== `http://${host}` && origin !== `https://${host}`;
  const foreignSite = headers['sec-fetch-site'] === 'cross-site' || headers['sec-fetch-site'] === 'same-site';
  // Following a link opens our own page, which the linking site cannot read.
  const followedLink = headers['sec-fetch-dest'] === 'document';
  return foreignOrigin || (foreignSite && !followedLink) ? "other sites' pages may not read this unit" : null;
}

function isOwnHost(hostHeader: string, allowedHosts: readonly string[]): boolean {
  const name = hostHeader
    .toLowerCase()
    .replace(/\.?(:\d+)?$/, '')
    .replace(/^\[(.*)\]$/, '$1');
  return isIP(name) !== 0 || name === 'localhost' || allowedHosts.some((allowed) => allowed.toLowerCase() === name);
}

import { hasOneReading } from './urls.js';

const MAX_URI_LENGTH = 2048;
const LOOPBACK_PORT = /^(https?:\/\/(?:127(?:\.\d{1,3}){3}|\[::1\]|localhost)):\d{1,5}(?=[/?]|$)/;
const LOOPBACK_HOST = /^(?:127(?:\.\d+){3}|\[::1\]|(?:.+\.)?localhost)$/;
const SCRIPT_SCHEMES = new Set(['javascript:', 'data:', 'vbscript:']);

/** RFC 6749 3.1.2: absolute, and without a fragment. A stored URI is checked again before each use. */
export function isRedirectUri(value: unknown): value is string {
  if (typeof value !== 'string' || value.length > MAX_URI_LENGTH) return false;
  if (value.includes('#') || !hasOneReading(value)) return false;
  return !SCRIPT_SCHEMES.has(new URL(value).protocol);
}

/**
 * Whether a code sent to this URI would cross a network in the clear (RFC 9700 2.6). An `http`
 * issuer has no secrecy to lose: it is a development server, whose clients have no certificates.
 */
export function losesTls(issuer: string, uri: string): boolean {
  return issuer.startsWith('https:') && new URL(uri).protocol === 'http:' && !isLoopback(uri);
}

export function isLoopback(uri: string): boolean {
  const { protocol, hostname } = new URL(uri);
  return /^https?:$/.test(protocol) && LOOPBACK_HOST.test(hostname);
}

/** Any program on a device can claim a loopback port or a scheme, but not an https host. */
export function isOwnedHost(uri: string): boolean {
  return new URL(uri).protocol === 'https:' && !isLoopback(uri);
}

/** What a user is shown of a redirect URI: its host, or the scheme of a native app. */
export function hostOf(uri: string): string {
  const { protocol, host } = new URL(uri);
  return /^https?:$/.test(protocol) ? host : protocol;
}

/**
 * Compares as text, so no quirk of a URL parser can widen the match. Only a loopback port may
 * differ, because a native app cannot know which will be free (RFC 9700 4.1.3).
 */
export function isRegistered(registered: readonly string[], uri: string): boolean {
  const wanted = withoutLoopbackPort(uri);
  return isRedirectUri(uri) && registered.some((known) => withoutLoopbackPort(known) === wanted);
}

function withoutLoopbackPort(uri: string): string {
  return uri.replace(LOOPBACK_PORT, '$1');
}

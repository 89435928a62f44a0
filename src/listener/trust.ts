import { DroverError } from '../errors.js';
import packages from '../lazy/core-packages.cjs';
import type { Trust } from '../req/context.js';

/**
 * Which proxies to believe: all (`true`), the nearest few, those in some address ranges (CIDR,
 * `loopback`, `linklocal`, `uniquelocal`), or those that a function accepts.
 */
export type TrustProxy =
  boolean | number | string | readonly string[] | ((address: string, hop: number) => boolean);

export function compileTrust(
  option: TrustProxy | undefined,
  onUnixSocket: boolean,
): Trust | undefined {
  if (!option) return undefined;
  if (option === true) return () => true;
  if (typeof option === 'number') return (_, hop) => hop < option;
  // Only `true` counts, so that an async function does not trust everyone.
  if (typeof option === 'function') return (address, hop) => option(address, hop) === true;

  const inRanges = compileRanges([option].flat().flatMap((text) => text.split(',')));
  // The peer of a Unix socket has no address, and is on this machine. A TCP peer that has already
  // disconnected has none either, and must not be trusted for that.
  const trustsUnixPeer = onUnixSocket && (inRanges('127.0.0.1', 0) || inRanges('::1', 0));
  return trustsUnixPeer ? (address, hop) => address === '' || inRanges(address, hop) : inRanges;
}

function compileRanges(ranges: string[]): Trust {
  try {
    return packages.proxyAddr().compile(ranges.map((range) => range.trim()));
  } catch (cause) {
    const message = `option "trustProxy": ${(cause as Error).message}`;
    throw new DroverError('DROVER_INVALID_OPTION', message, { cause });
  }
}

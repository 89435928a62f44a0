import proxyAddr from 'proxy-addr';
import { DroverError } from '../errors.js';
import type { Trust } from '../req/context.js';

/**
 * Which proxies to believe: all (`true`), the nearest few, those in some address ranges (CIDR,
 * `loopback`, `linklocal`, `uniquelocal`), or those that a function accepts.
 */
export type TrustProxy =
  boolean | number | string | readonly string[] | ((address: string, hop: number) => boolean);

export function compileTrust(option: TrustProxy | undefined): Trust | undefined {
  if (!option) return undefined;
  if (option === true) return () => true;
  if (typeof option === 'number') return (_, hop) => hop < option;
  // Only `true` counts, so that an async function does not trust everyone.
  if (typeof option === 'function') return (address, hop) => option(address, hop) === true;
  try {
    const ranges = [option].flat().flatMap((text) => text.split(','));
    return proxyAddr.compile(ranges.map((range) => range.trim()));
  } catch (cause) {
    const message = `option "trustProxy": ${(cause as Error).message}`;
    throw new DroverError('DROVER_INVALID_OPTION', message, { cause });
  }
}

import { withDefaults } from '../options.js';
import type { Limits } from './context.js';

/** The limits that are read while a handler runs. */
export const REQUEST_LIMITS = [
  'maxBodySize',
  'maxUploadSize',
  'maxParts',
  'maxFields',
  'maxJsonDepth',
  'maxJsonItems',
  'maxSendBuffer',
] as const;

/** The limits on a connection and on a request's head, which whoever owns the socket enforces. */
export const SOCKET_LIMITS = [
  'maxHeaders',
  'maxHeaderSize',
  'maxConnections',
  'maxRequestsPerConnection',
] as const;

export function changeLimits(
  limits: Required<Limits>,
  given: Partial<Limits> = {},
): Required<Limits> {
  // A given `maxBodySize` limits uploads too, unless `maxUploadSize` is given as well.
  const maxUploadSize = given.maxUploadSize ?? given.maxBodySize;
  return withDefaults(limits, { ...given, maxUploadSize });
}

import { DroverError } from '../../errors.js';

/** The layout of a feed's tables and keys. manual/feeds.md describes it. */
export const FEED_FORMAT = 1;

export function checkFeedFormat(owner: string, found: unknown): void {
  if (Number(found) === FEED_FORMAT) return;
  const advice =
    Number(found) > FEED_FORMAT ? 'It was written by a newer Drover: upgrade' : 'It is damaged';
  const message = `${owner}: the data is in format ${found}, and this version reads format ${FEED_FORMAT}. ${advice}`;
  throw new DroverError('DROVER_STORE_FORMAT', message);
}

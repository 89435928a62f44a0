import { READ_COMMITTED } from '../../stores/postgres/postgres-sql.js';
import { literal } from '../../stores/postgres/postgres-text.js';
import {
  ENTRY_BYTES,
  MAX_CHANGES,
  PAGE_BYTES,
  PAGE_ENTRIES,
  type PageRequest,
  READ_BYTES,
} from './log.js';

// `feed` is always an SQL literal here. Numbers come back as text, which no type parser changes.

const SWEEP_BATCH = 5000;
const SWEEP_TOPICS = 500;

/** Under SERIALIZABLE these reads could fail the application's transactions. JIT only slows them. */
const BEGIN = `${READ_COMMITTED}; SET LOCAL jit = off`;

/** Written as a range, so that the planner cannot choose to walk through the other topics' entries. */
const entriesOf = (feed: string, topic: string, after: string) => `
  FROM drover_feed_entries
  WHERE feed = ${feed} AND (topic, position) > (${topic}, ${after}) AND topic <= ${topic}
  ORDER BY topic, position`;

export const addFeed = (feed: string, origin: string) => `${BEGIN};
  INSERT INTO drover_feeds SELECT ${feed}, ${literal(origin)}, start, start
  FROM drover_feed_next_position() AS start ON CONFLICT DO NOTHING`;

export const findFeed = (feed: string) => `SELECT FROM drover_feeds WHERE feed = ${feed}`;

/** It names the schema, since the application's transaction may have a search path of its own. */
export const append = (schema: string) => `
  WITH added AS (
    INSERT INTO ${schema}.drover_feed_pending
    SELECT $1::text, topic, id, data, $2::bigint, $3::bigint
    FROM unnest($4::text[], $5::text[], $6::text[]) AS given (topic, id, data))
  SELECT last_value::text AS before FROM ${schema}.drover_feed_position`;

export const findEntry = (id: string) =>
  `SELECT FROM drover_feed_entries WHERE id = ${literal(id)}`;

/** One row for each topic that has changed, or one without a topic. */
export const changes = (feed: string, since: number) => `${BEGIN};
  WITH fresh AS (
    SELECT topic, position FROM drover_feed_entries
    WHERE feed = ${feed} AND position > ${since}
      AND ${since} >= (SELECT horizon FROM drover_feeds WHERE feed = ${feed})
    ORDER BY position LIMIT ${MAX_CHANGES})
  SELECT origin, topic, last::text,
    greatest(counted, (SELECT max(position) FROM drover_feed_entries WHERE feed = ${feed}))::text AS head,
    (${since} >= horizon AND (SELECT count(*) FROM fresh) < ${MAX_CHANGES})::text AS is_listed
  FROM drover_feeds
  LEFT JOIN (SELECT topic, max(position) AS last FROM fresh GROUP BY topic) AS changed ON true
  WHERE feed = ${feed}`;

const bytesBefore = (order: string) => `coalesce(sum(${ENTRY_BYTES} + octet_length(data))
  OVER (ORDER BY ${order} ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), 0)`;

/** One row for each entry of each page, or one without an entry for an empty page. */
export function read(feed: string, requests: readonly PageRequest[]): string {
  const wanted = requests.map(({ topic, after }, place) => {
    const [position, id] = typeof after === 'number' ? [after, ''] : ['NULL', after];
    return `(${place}, ${literal(topic)}, ${position}::bigint, ${literal(id)})`;
  });
  return `${BEGIN};
    WITH start AS MATERIALIZED (
      SELECT place, wanted.topic COLLATE "C" AS name, coalesce(floor, horizon) AS floor,
        coalesce(
          wanted.position,
          (SELECT CASE WHEN feed = ${feed} AND topic = wanted.topic THEN position END
            FROM drover_feed_entries WHERE id = wanted.id),
          CASE WHEN floor_id = wanted.id THEN floor END,
          0) AS after
      FROM (VALUES ${wanted}) AS wanted (place, topic, position, id)
      JOIN drover_feeds ON feed = ${feed}
      LEFT JOIN LATERAL (SELECT floor, floor_id FROM drover_feed_topics
        WHERE feed = ${feed} AND topic = wanted.topic LIMIT 1) AS known ON true),
    pages AS (
      SELECT *, ${bytesBefore('place, position')} AS total
      FROM start LEFT JOIN LATERAL (
        SELECT *, ${bytesBefore('position')} AS bytes
        FROM (SELECT position, id, data ${entriesOf(feed, 'name', 'after')} LIMIT ${PAGE_ENTRIES}) AS next
      ) AS page ON bytes < ${PAGE_BYTES})
    SELECT place::text, after::text, floor::text, position::text, id, data
    FROM pages WHERE total < ${READ_BYTES} ORDER BY pages.place, pages.position`;
}

/**
 * Counts the entries that are new since the last sweep, removes what is too much or too old, and
 * forgets the topics that are left empty. Appends touch none of these rows, so they never wait for it.
 * It returns a row if there is more to do.
 */
export function sweep(feed: string): string {
  const counted = `(SELECT counted FROM drover_feeds WHERE feed = ${feed})`;
  const overfull = `FROM drover_feed_topics WHERE feed = ${feed} AND size > keep`;
  const expired = `FROM drover_feed_entries WHERE feed = ${feed} AND expires_at <= statement_timestamp()`;
  const uncounted = `FROM drover_feed_entries WHERE feed = ${feed} AND position > ${counted}`;
  return `${BEGIN};
    SELECT FROM drover_feeds WHERE feed = ${feed} FOR UPDATE;

    WITH fresh AS (SELECT topic, position, keep ${uncounted} ORDER BY position LIMIT ${SWEEP_BATCH}),
    sized AS (
      INSERT INTO drover_feed_topics AS old
      SELECT ${feed}, topic, count(*), (array_agg(keep ORDER BY position DESC))[1],
        (SELECT horizon FROM drover_feeds WHERE feed = ${feed})
      FROM fresh GROUP BY topic
      ON CONFLICT (feed, topic) DO UPDATE SET size = old.size + excluded.size, keep = excluded.keep)
    UPDATE drover_feeds SET counted = (SELECT max(position) FROM fresh)
    WHERE feed = ${feed} AND EXISTS (SELECT FROM fresh);

    WITH surplus AS (
      SELECT name, position
      FROM (SELECT topic AS name, size - keep AS extra ${overfull} LIMIT ${SWEEP_TOPICS}) AS overfull,
        LATERAL (SELECT position ${entriesOf(feed, 'name', '0')} LIMIT extra) AS oldest
      LIMIT ${SWEEP_BATCH}),
    old AS (SELECT topic, position ${expired} ORDER BY expires_at LIMIT ${SWEEP_BATCH}),
    cuts AS (
      SELECT name, least(max(position), ${counted}) AS cut
      FROM (TABLE surplus UNION ALL TABLE old) AS doomed GROUP BY name),
    removed AS (
      DELETE FROM drover_feed_entries WHERE ctid = ANY (ARRAY (
        SELECT ctid FROM cuts, LATERAL (SELECT ctid FROM drover_feed_entries
          WHERE feed = ${feed} AND topic = name AND (topic, position) <= (name, cut) OFFSET 0) AS cut))
      RETURNING topic, position, id)
    UPDATE drover_feed_topics SET size = size - total, floor = last, floor_id = last_id
    FROM (SELECT topic AS name, count(*) AS total, max(position) AS last,
      (array_agg(id ORDER BY position DESC))[1] AS last_id FROM removed GROUP BY topic) AS gone
    WHERE feed = ${feed} AND topic = name;

    WITH idle AS (DELETE FROM drover_feed_topics WHERE feed = ${feed} AND size <= 0 RETURNING floor)
    UPDATE drover_feeds SET horizon = (SELECT max(floor) FROM idle)
    WHERE feed = ${feed} AND horizon < (SELECT max(floor) FROM idle);

    SELECT WHERE EXISTS (
        SELECT FROM (SELECT topic AS name ${overfull}) AS overfull,
          LATERAL (SELECT ${entriesOf(feed, 'name', '0')} LIMIT 1) AS oldest)
      OR (SELECT true ${expired} ORDER BY expires_at LIMIT 1)
      OR (SELECT true ${uncounted} ORDER BY position OFFSET ${SWEEP_BATCH} LIMIT 1)`;
}

import { BEGIN_SET_UP } from '../../stores/postgres/postgres-sql.js';
import { FEED_FORMAT } from './feed-format.js';

export const CHANNEL = 'drover_feed';
/** "feed" in ASCII. With the table's own number, it names the lock that orders commits. */
const ORDER_LOCK = 0x66656564;

export const READ_FORMAT = `
  SELECT format::text, relnamespace::regnamespace::text AS schema
  FROM drover_feed_format, pg_class WHERE pg_class.oid = drover_feed_format.tableoid`;

/**
 * A number that is taken when a row is inserted says nothing about when the row becomes visible, and
 * a lock that is taken then would be held for as long as the application's transaction lasts. So an
 * append only inserts into `drover_feed_pending`, and a deferred trigger gives the entry its position
 * during COMMIT, under a lock that ends with the commit.
 *
 * The trigger fires twice. The first time it deletes the row, which queues the second behind the
 * transaction's other deferred checks: those may wait for a row, and must not hold the lock meanwhile.
 * It reads no table, so it cannot fail a transaction that is REPEATABLE READ or SERIALIZABLE.
 */
const FUNCTIONS = `
  CREATE FUNCTION drover_feed_next_position() RETURNS bigint
  LANGUAGE plpgsql SET search_path FROM CURRENT AS $body$ BEGIN
    PERFORM pg_advisory_xact_lock(${ORDER_LOCK}, 'drover_feed_entries'::regclass::oid::integer);
    RETURN setval('drover_feed_position', greatest(
      nextval('drover_feed_position'), (extract(epoch FROM clock_timestamp()) * 1000000)::bigint));
  END $body$;

  CREATE FUNCTION drover_feed_commit() RETURNS trigger
  LANGUAGE plpgsql SET search_path FROM CURRENT SET enable_seqscan = off AS $body$ BEGIN
    IF TG_OP = 'INSERT' THEN
      DELETE FROM drover_feed_pending WHERE ctid = NEW.ctid;
    ELSE
      INSERT INTO drover_feed_entries VALUES (
        OLD.feed, drover_feed_next_position(), OLD.topic, OLD.id, OLD.data, OLD.keep,
        clock_timestamp() + OLD.age * interval '1 millisecond');
      PERFORM pg_notify('${CHANNEL}', OLD.feed || chr(10) || OLD.topic);
    END IF;
    RETURN NULL;
  END $body$;

  CREATE CONSTRAINT TRIGGER drover_feed_commit AFTER INSERT OR DELETE ON drover_feed_pending
    DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION drover_feed_commit();
  ALTER TABLE drover_feed_pending ENABLE ALWAYS TRIGGER drover_feed_commit`;

const TABLES = `
  CREATE SEQUENCE drover_feed_position;
  CREATE TABLE drover_feeds (
    feed text COLLATE "C" PRIMARY KEY, origin text NOT NULL,
    horizon bigint NOT NULL, counted bigint NOT NULL);
  CREATE TABLE drover_feed_topics (
    feed text COLLATE "C", topic text COLLATE "C", size bigint NOT NULL, keep bigint NOT NULL,
    floor bigint NOT NULL, floor_id text COLLATE "C", PRIMARY KEY (feed, topic));
  CREATE INDEX ON drover_feed_topics (feed) WHERE size > keep;
  CREATE INDEX ON drover_feed_topics (feed) WHERE size <= 0;
  CREATE TABLE drover_feed_entries (
    feed text COLLATE "C", position bigint, topic text COLLATE "C" NOT NULL,
    id text COLLATE "C" NOT NULL UNIQUE, data text NOT NULL, keep bigint NOT NULL,
    expires_at timestamptz NOT NULL, PRIMARY KEY (feed, position));
  CREATE INDEX ON drover_feed_entries (feed, topic, position);
  CREATE INDEX ON drover_feed_entries (feed, expires_at);
  CREATE UNLOGGED TABLE drover_feed_pending (
    feed text, topic text, id text, data text, keep bigint, age bigint)`;

/** The functions keep the path that is set here, whatever the path of the session that commits. */
export const SET_UP = `${BEGIN_SET_UP};
  SELECT set_config('search_path', quote_ident(current_schema()) || ', pg_temp', true);
  CREATE TABLE IF NOT EXISTS drover_feed_format (
    id integer PRIMARY KEY CHECK (id = 1), format integer NOT NULL);
  DO $setup$ BEGIN
    IF EXISTS (SELECT FROM drover_feed_format) THEN RETURN; END IF;
    INSERT INTO drover_feed_format VALUES (1, ${FEED_FORMAT});
    ${TABLES};
    ${FUNCTIONS};
  END $setup$`;

import { MOST_COUNTED } from '../queue.ts';
import { SCHEMA } from './execute.ts';

/*
 * BullMQ adds, gives out, hands back, retries and completes the jobs. These statements do what its API cannot: they read
 * many jobs or lanes at once, end a job that waits, and trim all lanes together. Text from a job is cut to size here.
 */

const JOB = `${SCHEMA}.job`;
export const NOW = '(extract(epoch FROM clock_timestamp()) * 1000)::bigint';
/** BullMQ's channels. The payload is the name of a lane. */
export const CHANNELS = { jobs: 'bullmq_jobs', changes: 'bullmq_events' } as const;
/** The `progress` of a job that somebody has asked to stop. */
export const CANCEL_MARK = 'cancelled';

/** BullMQ takes this for any token. It stands for that of an active job that has none, so that the job can be ended. */
const ANY_TOKEN = '0';
const KEPT_JOBS = 1000;
const LISTED_ENDS = 100;
const KEPT_EVENTS = 1000;
/** By one statement, which has to be quick. */
export const MOST_TRIMMED = 5000;

const RETRY = `CASE WHEN jsonb_typeof(j.data -> 'retry') = 'number' THEN j.data -> 'retry' END`;
const IS_CANCELLED = `j.progress IS NOT DISTINCT FROM '"${CANCEL_MARK}"'`;
const HAS_ENDED = `j.state IN ('completed', 'failed')`;
/** The results that jann writes have the database's time in `at`. */
const ENDED_AT = `COALESCE(j.return_value -> 'at', to_jsonb(j.finished_at_ms))`;
const GIVEN = 'unnest($1::text[], $2::text[]) AS given(queue, id)';

/** $1: the prefix of the lanes. It steps through the index from lane to lane, and reads few of their jobs. */
export const SURVEY = `
  WITH RECURSIVE lanes(queue) AS (
    (SELECT queue FROM ${JOB} WHERE state = 'waiting' ORDER BY queue LIMIT 1)
    UNION ALL
    SELECT (SELECT j.queue FROM ${JOB} j WHERE j.state = 'waiting' AND j.queue > lanes.queue ORDER BY j.queue LIMIT 1)
    FROM lanes WHERE lanes.queue IS NOT NULL
  )
  SELECT ${NOW} AS now, (
    SELECT json_agg(json_build_array(lanes.queue, head.added_at_ms, abs(head.seq), (
        SELECT count(*) FROM (
          SELECT FROM ${JOB} j WHERE j.queue = lanes.queue AND j.state = 'waiting'
          ORDER BY j.priority, j.seq LIMIT ${MOST_COUNTED}
        ) counted
      )) ORDER BY head.added_at_ms, abs(head.seq))
    FROM lanes, LATERAL (
      SELECT j.added_at_ms, j.seq FROM ${JOB} j WHERE j.queue = lanes.queue AND j.state = 'waiting'
      ORDER BY j.priority, j.seq LIMIT 1
    ) head WHERE starts_with(lanes.queue, $1)
  ) AS waiting, (
    SELECT json_agg(json_build_array(j.queue, j.id, left(COALESCE(j.lock_token, '${ANY_TOKEN}'), 300), j.attempts_made, ${RETRY},
      ${IS_CANCELLED}))
    FROM ${JOB} j WHERE j.state = 'active' AND left(j.queue, length($1)) = $1
  ) AS active`;

const STATUS = `j.queue, left(j.name, 200) AS name, j.state, left(j.processed_by, 300) AS token, j.attempts_made,
  ${RETRY} AS retry, left(j.failed_reason, 1000) AS failed_reason, left(j.return_value::text, 8000) AS result,
  j.processed_at_ms, j.finished_at_ms, ${IS_CANCELLED} AS is_cancelled,
  (SELECT max(idx) + 1 FROM ${SCHEMA}.job_log WHERE queue = j.queue AND job_id = j.id) AS chunks`;

/** $1, $2: lanes and ids. A job that is not there has no `state`. */
export const FOLLOW = `
  SELECT given.id, ${STATUS} FROM ${GIVEN} LEFT JOIN ${JOB} j USING (queue, id)
  WHERE j.state IS DISTINCT FROM 'waiting' OR j.attempts_made > 0`;

export const LIST = `
  SELECT j.id, ${STATUS} FROM (
    SELECT * FROM ${JOB} j WHERE NOT ${HAS_ENDED}
    UNION ALL (SELECT * FROM ${JOB} j WHERE ${HAS_ENDED} ORDER BY ${ENDED_AT} DESC LIMIT ${LISTED_ENDS})
  ) j ORDER BY j.added_at_ms, abs(j.seq)`;

export const FIND = `SELECT j.id, ${STATUS} FROM ${JOB} j WHERE j.name = ANY($1::text[]) ORDER BY j.added_at_ms`;

export const COUNT_WAITING = `SELECT queue, count(*) AS count FROM ${JOB} WHERE state = 'waiting' GROUP BY queue`;

/** $1, $2: a lane and an id. $3: the first chunk. */
export const OUTPUT = `
  SELECT left(row, 2000000) AS row FROM ${SCHEMA}.job_log WHERE queue = $1 AND job_id = $2 AND idx >= $3
  ORDER BY idx LIMIT 16`;

/** $1, $2: lanes and ids. $3: the result. The lock on each row orders this against a host that is taking the job. */
export const CANCEL = `
  WITH marked AS (
    UPDATE ${JOB} j SET progress = '"${CANCEL_MARK}"',
      state = CASE WHEN j.state = 'active' THEN j.state ELSE 'completed' END,
      return_value = CASE WHEN j.state <> 'active' THEN $3::jsonb || jsonb_build_object('at', ${NOW}) END,
      finished_at_ms = CASE WHEN j.state <> 'active' THEN ${NOW} END
    FROM ${GIVEN} WHERE j.queue = given.queue AND j.id = given.id AND NOT ${HAS_ENDED}
    RETURNING j.queue
  )
  SELECT pg_notify('${CHANNELS.jobs}', queue) FROM (SELECT DISTINCT queue FROM marked) lanes`;

/*
 * BullMQ's own bounds on history are for each lane, and go by the hosts' clocks. In both of these, $1 is the prefix of the
 * lanes, and rows that another host is deleting are skipped.
 */

export const TRIM_EVENTS = `
  DELETE FROM ${SCHEMA}.event WHERE (queue, id) IN (
    SELECT queue, id FROM ${SCHEMA}.event WHERE starts_with(queue, $1) AND id <= (
      SELECT id FROM ${SCHEMA}.event WHERE starts_with(queue, $1) ORDER BY id DESC OFFSET ${KEPT_EVENTS} LIMIT 1
    ) LIMIT ${MOST_TRIMMED} FOR UPDATE SKIP LOCKED
  )`;

/** A job stays for a minute in any case, so that an `add` that is repeated finds it, and for ten if it is waited for. */
export const TRIM_JOBS = `
  DELETE FROM ${JOB} WHERE (queue, id) IN (
    SELECT queue, id FROM ${JOB} j WHERE ${HAS_ENDED} AND starts_with(j.queue, $1)
      AND ${ENDED_AT} < to_jsonb(${NOW} - CASE WHEN j.data -> 'wait' = 'true' THEN 600000 ELSE 60000 END)
      AND ${ENDED_AT} < (
        SELECT ${ENDED_AT} AS at FROM ${JOB} j WHERE ${HAS_ENDED} AND starts_with(j.queue, $1)
        ORDER BY at DESC OFFSET ${KEPT_JOBS - 1} LIMIT 1
      )
    LIMIT ${MOST_TRIMMED} FOR UPDATE SKIP LOCKED
  )`;

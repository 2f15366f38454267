SET client_min_messages = warning;

CREATE TABLE IF NOT EXISTS ledger (id BIGSERIAL PRIMARY KEY, token BIGINT NOT NULL, entry TEXT NOT NULL);

-- The greatest token that has written under each lock.
CREATE TABLE IF NOT EXISTS fences (lock TEXT PRIMARY KEY, token BIGINT NOT NULL);

-- Fails the transaction if a later holder has written. The row stays locked until the commit, so a later holder cannot
-- write between this check and the write that it guards.
CREATE OR REPLACE FUNCTION pass_fence(lock_key TEXT, given BIGINT) RETURNS BIGINT LANGUAGE plpgsql AS $$
BEGIN
  INSERT INTO fences VALUES (lock_key, given)
    ON CONFLICT (lock) DO UPDATE SET token = given WHERE fences.token <= given;
  IF NOT FOUND THEN
    RAISE EXCEPTION 'stale fencing token %', given;
  END IF;
  RETURN given;
END
$$;

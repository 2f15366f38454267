#!/bin/sh
set -e
psql -qtA -c "insert into orders values ('tea')" -c "select count(*) || ' in PostgreSQL' from orders"
echo "$(redis-cli -u "$REDIS_URL" incr orders) in Redis"

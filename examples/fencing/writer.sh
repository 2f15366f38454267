set -e
token=${JANN_LOCK_TOKEN:?this lock store gives no fencing tokens}
while :; do
  psql "$DATABASE_URL" -X -q -v ON_ERROR_STOP=1 -v token="$token" <<'SQL'
INSERT INTO ledger (token, entry) VALUES (pass_fence('ledger', :'token'), 'interest paid');
SQL
  echo "wrote with token $token"
  sleep 1
done

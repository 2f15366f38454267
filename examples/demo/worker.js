// Counts in the store, and signs off there, which works because the store is stopped after the workers.
const { JANN_REPLICA, STORE_URL } = process.env;
const record = (body) => fetch(`${STORE_URL}/worker-${JANN_REPLICA}`, { method: 'PUT', body });

let orders = 0;
setInterval(async () => {
  await record(`${++orders} orders`);
  console.log(`filled order ${orders}`);
}, 3000);

for (const signal of ['SIGINT', 'SIGTERM']) {
  process.on(signal, async () => {
    await record('off duty');
    console.log('signed off');
    process.exit();
  });
}
console.log('taking orders');

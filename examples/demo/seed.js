// A setup step. It would fail if it ran before the store was ready.
await fetch(`${process.env.STORE_URL}/greeting`, { method: 'PUT', body: 'Hello from jann' });
console.log('wrote the greeting');

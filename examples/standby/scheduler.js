console.log(`active as process ${process.pid}`);
setInterval(() => console.log('sending the reminders that are due'), 2000);

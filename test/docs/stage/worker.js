console.log('working');
setInterval(() => {}, 1e6);

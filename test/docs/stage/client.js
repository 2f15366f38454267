const response = await fetch(process.argv[2] ?? `http://localhost:${process.env.WEB_PORT}`);
process.exitCode = response.ok ? 0 : 1;
